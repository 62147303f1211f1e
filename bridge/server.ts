/** Answers Python's calls. Several may be in flight, one for each Python thread. */

import { freeGpu } from "../core/api/gpu.ts";
import { Program } from "../core/api/program.ts";
import { Argument } from "../core/ir/argument.ts";
import { availableCores } from "../core/platform/compute/processor.ts";
import { fail } from "../core/util/errors.ts";
import { Decoder } from "./decoder.ts";
import { Encoder } from "./encoder.ts";
import type { Send } from "./frames.ts";
import { Handles } from "./handles.ts";
import * as is from "./kinds.ts";
import { type Call, type Methods, method } from "./method.ts";
import { METHODS } from "./methods/index.ts";
import { Block, type Pool } from "./pool.ts";

/** A call numbered 0 gets no reply. `released` are the handles of proxies since collected. */
type Request = [id: number, method: string, args: unknown[], released: number[]];

function isRequest(message: unknown): message is Request {
  if (!Array.isArray(message)) return false;
  const [id, name, args, released] = message;
  return (
    Number.isInteger(id) &&
    typeof name === "string" &&
    Array.isArray(args) &&
    Array.isArray(released)
  );
}

/** Being woken takes longer than a tiny run. So after a call we poll briefly for the next. */
const SPIN_MS = availableCores() > 1 ? 0.6 : 0;

export class Server {
  private readonly handles = new Handles((value) => this.dispose(value));
  private readonly inFlight = new Map<number, AbortController>();
  /** Making a controller takes longer than a small run, so unused ones serve again. */
  private readonly spareControllers: AbortController[] = [];
  private spinUntil = 0;
  private spinning: NodeJS.Immediate | undefined;

  private readonly methods: Methods = {
    ...METHODS,
    abort: method([is.count], (_, id) => this.inFlight.get(id)?.abort()),
    reserve: method([is.count], (_, bytes) => this.pool.take(bytes)),
    release: method([], () => {}),
    status: method([], () => ({ pid: process.pid, handles: this.handles.size })),
  };

  constructor(
    private readonly send: Send,
    private readonly pool: Pool,
    private readonly describe: (error: unknown) => string,
  ) {}

  async answer(request: unknown, payload: Uint8Array): Promise<void> {
    // Whose call it was is not known, so Python fails all those that wait.
    if (!isRequest(request)) return this.send([0, "error", "Node was sent a damaged frame"]);
    const [id, name, args, released] = request;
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
      const decoded = new Decoder(this.handles, payload).list(args);
      const result = await this.methods[name](call, decoded);
      if (id) this.send([id, "result", encoder.encode(result)], encoder.payload);
    } catch (error) {
      if (id) this.send([id, "error", this.describe(error)]);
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
