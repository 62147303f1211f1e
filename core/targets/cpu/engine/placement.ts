/** A schedule laid out in a heap: its constants, its steps' parameters, and its working memory. */
import { fail } from "../../../util/errors.ts";
import { formatBytes } from "../../../util/format.ts";
import { roundUp, sum } from "../../../util/lists.ts";
import type { Pacer } from "../../../util/pacer.ts";
import { type Arena, colorMemory } from "../../lowering/memory-coloring.ts";
import type { Schedule } from "../../lowering/schedule.ts";
import type { Constant, Tensor } from "../../lowering/tensor.ts";
import type { Kernel } from "../kernel.ts";
import type { Machine } from "../machine.ts";
import { ALIGNMENT, type Block } from "./allocator.ts";
import type { Engine } from "./engine.ts";
import { HEAP_BYTES, type Heap, HeapFull } from "./heap.ts";
import { Image } from "./image.ts";
import { JOB, JOB_BYTES, type Job, THREAD_HEADER_BYTES } from "./job.ts";

/** As `Step` in `asm/cpu/scheduler.ts`. */
const STEP_WORDS = 4;

export class Placement {
  readonly arena: Arena;
  private readonly image = new Image();
  /** For each step, the offset of its parameters in the image. */
  private readonly parameters: number[];
  private readonly handles: number[];
  private readonly threadBytes: number;
  private readonly counterBytes: number;
  private readonly addresses = new Map<string, number>();
  private home: { heap: Heap; block: Block } | undefined;
  /** The job, and the address of the working memory for which the image was last written. */
  private written: { job: Job; workspace: number; counters: Int32Array } | undefined;

  constructor(
    private readonly engine: Engine,
    private readonly schedule: Schedule<Kernel>,
    private readonly machine: Machine,
  ) {
    let [scratch, shared] = [0, 0];
    this.parameters = schedule.steps.map(({ kernel }) => {
      if ("compute" in kernel) return 0;
      scratch = Math.max(scratch, kernel.scratchBytes ?? 0);
      if (kernel.items > 1) shared++;
      return this.image.add(kernel.parameters);
    });
    this.threadBytes = roundUp(THREAD_HEADER_BYTES + scratch, ALIGNMENT);
    this.counterBytes = shared * (machine.threads + 1) * ALIGNMENT;
    this.handles = engine.tiles.resolve(this.image.tiles, machine.isa);
    this.arena = colorMemory(schedule, ALIGNMENT);
  }

  get heap(): Heap {
    return (this.home as { heap: Heap }).heap;
  }

  /** Finds a heap with room, preferring the one that holds the most of the constants already. */
  async install(pacer: Pacer): Promise<void> {
    const { engine } = this;
    const constants = this.constants();
    const weights = sum(constants.map((constant) => constant.bytes));
    const missing = (heap: Heap): number =>
      sum(constants.map((it) => (heap.has(it) ? 0 : it.bytes)));
    const roomy = engine.heaps.filter((it) => it.used + missing(it) + this.workBytes < HEAP_BYTES);
    for (const heap of roomy.sort((a, b) => missing(a) - missing(b))) {
      if (await this.tryInstall(heap, constants, pacer)) return;
    }
    const hopeful = weights + this.workBytes < HEAP_BYTES && !roomy.some((heap) => heap.used === 0);
    if (hopeful && (await this.tryInstall(engine.openHeap(), constants, pacer))) return;
    const [needed, limit] = [weights + this.workBytes, HEAP_BYTES].map(formatBytes);
    fail(`The program needs at least ${needed} on cpu, and the limit for one program is ${limit}`);
  }

  uninstall(): void {
    if (!this.home) return;
    const { heap, block } = this.home;
    for (const key of this.addresses.keys()) heap.release(key);
    this.addresses.clear();
    this.engine.workspaces[heap.id].release(this);
    heap.free(block);
    heap.trim();
    this.home = undefined;
  }

  /** Makes the plan ready to run from its first step. */
  begin(): Job {
    const workspace = this.engine.workspaces[this.heap.id].address;
    const written = this.written?.workspace === workspace ? this.written : this.write(workspace);
    written.counters.fill(0);
    return written.job;
  }

  addressOf({ buffer, byteOffset }: Tensor): number {
    if (buffer.constant) return (this.addresses.get(buffer.constant.key) as number) + byteOffset;
    const offset = this.arena.offsets.get(buffer);
    if (offset === undefined) throw new Error("a kernel uses a tensor that its step does not list");
    return this.engine.workspaces[this.heap.id].address + offset + byteOffset;
  }

  private get workBytes(): number {
    return this.arena.bytes + this.machine.threads * this.threadBytes + this.counterBytes;
  }

  /** In order of use, so that one layer's prefetch runs on into the next layer's weights. */
  private constants(): Constant[] {
    const { steps, results } = this.schedule;
    const hosted = steps.flatMap((step) => ("compute" in step.kernel ? step.inputs : []));
    const byKey = new Map<string, Constant>();
    for (const { buffer } of [...this.image.tensors, ...hosted, ...results]) {
      if (buffer.constant) byKey.set(buffer.constant.key, buffer.constant);
    }
    return [...byKey.values()];
  }

  private async tryInstall(heap: Heap, constants: Constant[], pacer: Pacer): Promise<boolean> {
    try {
      const stepBytes = 4 * STEP_WORDS * this.schedule.steps.length;
      this.home = { heap, block: heap.allocate(JOB_BYTES + stepBytes + this.image.bytes) };
      for (const constant of constants) {
        this.addresses.set(constant.key, heap.acquire(constant));
        if (pacer.due) await pacer.pause();
      }
      this.engine.workspaces[heap.id].reserve(this, this.workBytes);
      heap.trim();
      return true;
    } catch (error) {
      this.uninstall();
      if (error instanceof HeapFull) return false;
      throw error;
    }
  }

  private write(workspace: number): NonNullable<Placement["written"]> {
    const { heap, block } = this.home as { heap: Heap; block: Block };
    const { image, schedule, machine } = this;
    const stepsAt = block.address + JOB_BYTES;
    const imageAt = stepsAt + 4 * STEP_WORDS * schedule.steps.length;
    const threadsAt = workspace + this.arena.bytes;
    const countersAt = threadsAt + machine.threads * this.threadBytes;
    image.write(
      heap.words(imageAt, image.words.length),
      imageAt,
      (it) => this.addressOf(it),
      this.handles,
    );

    const steps = heap.words(stepsAt, STEP_WORDS * schedule.steps.length);
    let counters = countersAt;
    schedule.steps.forEach(({ kernel }, i) => {
      if ("compute" in kernel) return;
      const call = this.engine.tiles.builtin(kernel.function);
      steps.set([call, imageAt + this.parameters[i], kernel.items, counters], STEP_WORDS * i);
      if (kernel.items > 1) counters += (machine.threads + 1) * ALIGNMENT;
    });

    const words = heap.words(block.address, JOB_BYTES / 4).fill(0);
    words[JOB.steps] = stepsAt;
    words[JOB.threads] = machine.threads;
    words[JOB.threadMemory] = threadsAt;
    words[JOB.threadStride] = this.threadBytes;
    const job = { heap, address: block.address, words };
    this.written = { job, workspace, counters: heap.words(countersAt, this.counterBytes / 4) };
    return this.written;
  }
}
