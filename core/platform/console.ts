type Writer = (text: string) => void;

let writer: Writer = (text) => process.stdout.write(text);
const warned = new Set<string>();

/** Where `print()` and traces go. */
export function printLine(text: string): void {
  writer(`${text}\n`);
}

/** Sends printed text elsewhere, and returns the previous destination. */
export function redirectPrinting(to: Writer): Writer {
  const previous = writer;
  writer = to;
  return previous;
}

export function warnOnce(message: string): void {
  if (warned.has(message)) return;
  warned.add(message);
  process.stderr.write(`migraphx: ${message}\n`);
}
