/** Connects the server to Python's pipes. */
import { MigraphxError, messageOf } from "../core/util/errors.ts";
import { openWriter, readFrames, type Send } from "./frames.ts";
import { Pool } from "./pool.ts";
import { Server } from "./server.ts";

const STDIN = 0;

/** An error that is not a `MigraphxError` is a fault of ours, and its report needs the stack. */
function describe(error: unknown): string {
  const stack = error instanceof Error && !(error instanceof MigraphxError) && error.stack;
  return stack || messageOf(error);
}

/** Python writes our output to its own streams, which is where a notebook looks for it. */
function relay(stream: "stdout" | "stderr", send: Send): void {
  process[stream].write = (text: string | Uint8Array, ...rest: unknown[]): boolean => {
    send([0, stream, Buffer.from(text).toString()]);
    const written = rest.at(-1);
    if (typeof written === "function") process.nextTick(written);
    return true;
  };
}

export function serve(replyPipe: string, sharedMemory: string): void {
  // The pipes close when Python ends, however it ends.
  const quit = (): never => process.exit(0);
  const send = openWriter(replyPipe, quit);
  relay("stdout", send);
  relay("stderr", send);
  const server = new Server(send, new Pool(sharedMemory), describe);
  readFrames(STDIN, (request, payload) => server.answer(request, payload), quit);
}
