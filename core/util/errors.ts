/** A fault in what the user gave us. Its message is complete: no stack trace is needed. */
export class MigraphxError extends Error {
  override name = "MigraphxError";
}

export function fail(message: string): never {
  throw new MigraphxError(message);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Names the place where `error` arose. */
export function withContext(context: string, error: unknown): MigraphxError {
  return new MigraphxError(`${context}: ${messageOf(error)}`, { cause: error });
}
