/** Answers Python's calls. Several may be in flight, one for each Python thread. */

import { freeGpu } from "../core/api/gpu.ts";
import { Program } from "../core/api/program.ts";
import { Argument } from "../core/ir/argument.ts";
import { availableCores } from "../core/platform/compute/processor.ts";
import { fail, MigraphxError, messageOf } from "../core/util/errors.ts";
import { decoder, Encoder } from "./codec.ts";
import { openWriter, readFrames, type Send } from "./frames.ts";
import { Handles } from "./handles.ts";
import type { Call, Methods } from "./method.ts";
import { METHODS } from "./methods/index.ts";
import { Block, Pool } from "./pool.ts";

/** A call numbered 0 gets no reply. `released` are the handles of proxies since collected. */
type Request = [id: number, method: string, args: unknown[], released: number[]];

const STDIN = 0;

/** Being woken takes longer than a tiny run. So after a call we poll briefly for the next. */
const SPIN_MS = availableCores() > 1 ? 0.6 : 0;

class Server {
  private readonly handles = new Handles((value) => this.dispose(value));
  private readonly inFlight = new Map<number, AbortController>();
  /** Making a controller takes longer than a small run, so unused ones serve again. */
  private readonly spareControllers: AbortController[] = [];
  private spinUntil = 0;
  private spinning: NodeJS.Immediate | undefined;

  private readonly methods: Methods = {
    ...METHODS,
    abort: (_, id: number) => this.inFlight.get(id)?.abort(),
    reserve: (_, bytes: number) => this.pool.take(bytes),
    release() {},
    status: () => ({ pid: process.pid, handles: this.handles.size }),
  };

  constructor(
    private readonly send: Send,
    private readonly pool: Pool,
  ) {}

  async answer([id, name, args, released]: Request, payload: Uint8Array): Promise<void> {
    this.spinUntil = 0;
    const controller = this.spareControllers.pop() ?? new AbortController();
    const encoder = new Encoder(this.handles, this.pool);
    const call: Call = {
      signal: controller.signal,
      allocate: encoder.allocate,
      progress: (done, total) => this.send([id, "progress", [done, total]]),
    };
    this.inFlight.set(id, controller);
    try {
      for (const handle of released) this.handles.release(handle);
      if (!Object.hasOwn(this.methods, name)) fail(`The bridge has no method ${name}`);
      const decoded = args.map(decoder(this.handles, payload)) as never[];
      const result = await this.methods[name](call, ...decoded);
      if (id) this.send([id, "result", encoder.encode(result)], encoder.payload);
    } catch (error) {
      if (id) this.send([id, "error", describe(error)]);
    } finally {
      encoder.close();
      this.inFlight.delete(id);
      if (!controller.signal.aborted) this.spareControllers.push(controller);
    }
    if (this.inFlight.size > 0) return;
    this.spinUntil = performance.now() + SPIN_MS;
    this.spinning ??= setImmediate(this.spin);
  }

  /** While an immediate is pending, the event loop polls for input and does not sleep. */
  private readonly spin = (): void => {
    this.spinning = performance.now() < this.spinUntil ? setImmediate(this.spin) : undefined;
  };

  private dispose(value: object): void {
    if (value instanceof Block) this.pool.free(value);
    else if (value instanceof Program) void value.dispose();
    else if (value instanceof Argument) freeGpu(value);
  }
}

/** Any other error is a fault of ours, and its report needs the stack. */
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
  const server = new Server(send, new Pool(sharedMemory));
  readFrames(STDIN, (request, payload) => server.answer(request as Request, payload), quit);
}
