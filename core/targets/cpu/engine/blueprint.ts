/** A schedule as the words that the threads read: a job, its steps, and their parameters. */
import { roundUp } from "../../../util/lists.ts";
import { type Arena, colorMemory } from "../../lowering/memory-coloring.ts";
import type { Schedule } from "../../lowering/schedule.ts";
import type { Constant, Tensor } from "../../lowering/tensor.ts";
import type { Kernel } from "../kernel.ts";
import type { Machine } from "../machine.ts";
import { ALIGNMENT, type Extent } from "./allocator.ts";
import { Image } from "./image.ts";
import { JOB, JOB_BYTES, THREAD_HEADER_BYTES } from "./job.ts";
import type { TileLibrary } from "./tile-library.ts";

/** As `Step` in `asm/cpu/scheduler.ts`. */
const STEP = { kernel: 0, parameters: 1, items: 2, counters: 3 };
const STEP_WORDS = 4;
const JOB_WORDS = JOB_BYTES / 4;

/** The working memory is the arena, then each thread's own, then the counters of shared steps. */
export class Blueprint {
  readonly arena: Arena;
  /** In order of use, so that one layer's prefetch runs on into the next layer's weights. */
  readonly constants: readonly Constant[];
  /** Within the working memory. */
  readonly counters: Extent;
  private readonly image = new Image();
  /** For each step, the offset of its parameters in the image. */
  private readonly parameters: number[];
  private readonly handles: number[];
  private readonly threadBytes: number;

  constructor(
    private readonly tiles: TileLibrary,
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
    this.handles = tiles.resolve(this.image.tiles, machine.isa);
    this.arena = colorMemory(schedule, ALIGNMENT);
    this.threadBytes = roundUp(THREAD_HEADER_BYTES + scratch, ALIGNMENT);
    const address = this.arena.bytes + machine.threads * this.threadBytes;
    this.counters = { address, bytes: shared * this.stepCounterBytes };

    const hosted = schedule.steps.flatMap((step) => ("compute" in step.kernel ? step.inputs : []));
    const byKey = new Map<string, Constant>();
    for (const { buffer } of this.image.tensors.concat(hosted, schedule.results)) {
      if (buffer.constant) byKey.set(buffer.constant.key, buffer.constant);
    }
    this.constants = [...byKey.values()];
  }

  get bytes(): number {
    return 4 * this.imageWord + this.image.bytes;
  }

  get workBytes(): number {
    return this.counters.address + this.counters.bytes;
  }

  /** Fills `words`, which lie at `address`. Gives those of them that point into the working memory. */
  write(
    words: Int32Array,
    address: number,
    workspace: number,
    addressOf: (tensor: Tensor) => number,
  ): number[] {
    const { image, imageWord } = this;
    const imageAt = address + 4 * imageWord;
    image.write(words.subarray(imageWord), imageAt, addressOf, this.handles);
    const working = image.tensorPlaces.filter((_, i) => !image.tensors[i].buffer.constant);
    const movable = [JOB.threadMemory, ...working.map((place) => imageWord + place)];

    words.fill(0, 0, imageWord);
    words[JOB.steps] = address + JOB_BYTES;
    words[JOB.threads] = this.machine.threads;
    words[JOB.threadMemory] = workspace + this.arena.bytes;
    words[JOB.threadStride] = this.threadBytes;
    let counters = workspace + this.counters.address;
    this.schedule.steps.forEach(({ kernel }, i) => {
      if ("compute" in kernel) return;
      const step = JOB_WORDS + STEP_WORDS * i;
      words[step + STEP.kernel] = this.tiles.builtin(kernel.function);
      words[step + STEP.parameters] = imageAt + this.parameters[i];
      words[step + STEP.items] = kernel.items;
      if (kernel.items <= 1) return;
      words[step + STEP.counters] = counters;
      movable.push(step + STEP.counters);
      counters += this.stepCounterBytes;
    });
    return movable;
  }

  private get imageWord(): number {
    return JOB_WORDS + STEP_WORDS * this.schedule.steps.length;
  }

  private get stepCounterBytes(): number {
    return (this.machine.threads + 1) * ALIGNMENT;
  }
}
