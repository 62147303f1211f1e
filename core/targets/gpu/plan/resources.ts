/** Everything on the device that a schedule needs, made when it is compiled. */
import { type DType, type TypedArray, viewAs } from "../../../ir/dtype.ts";
import { roundUp } from "../../../util/lists.ts";
import type { Pacer } from "../../../util/pacer.ts";
import { type Lifetime, lifetimesOf } from "../../lowering/memory-coloring.ts";
import type { Buffer, Constant, Tensor } from "../../lowering/tensor.ts";
import type { Batch } from "../device/batch.ts";
import type { Device } from "../device/device.ts";
import { WORD_BYTES } from "../device/words.ts";
import { bufferBytes, type GpuSchedule } from "../task.ts";
import type { Kernel } from "../wgsl/shader.ts";
import type { SharedBuffers } from "./shared-buffers.ts";
import { assignSlots } from "./slots.ts";

/** The words in which a kernel reports a fault: a flag, its number, and the 64-bit index. */
export const FAULT_WORDS = 4;

/** WebGPU's alignment for a range of a uniform buffer. */
const UNIFORM_ALIGNMENT = 256;

/** Uploads are copied aside until the device takes them, so this much at most is let wait. */
const UPLOAD_BACKLOG = 32 << 20;

interface Prepared {
  readonly pipeline: GPUComputePipeline;
  readonly sizes: GPUBufferBinding;
  readonly bindGroup: GPUBindGroup;
}

/** Counts the plans made, to give each one's uniforms a key of their own. */
let plans = 0;

export class Resources {
  readonly lifetimes: ReadonlyMap<Buffer, Lifetime>;
  /** Only the buffers that some kernel binds are here. */
  readonly buffers = new Map<Buffer | "faults", GPUBuffer>();
  readonly writtenByDevice = new Set<Buffer>();
  private readonly prepared = new Map<Kernel, Prepared>();
  private readonly keys: string[] = [];

  constructor(
    readonly device: Device,
    private readonly shared: SharedBuffers,
    readonly schedule: GpuSchedule,
  ) {
    this.lifetimes = lifetimesOf(schedule);
  }

  async prepare(pacer: Pacer): Promise<void> {
    const { device } = this;
    const kernels: Kernel[] = [];
    const bound = new Map<Buffer, Tensor>();
    for (const { kernel: task, inputs, outputs } of this.schedule.steps) {
      if (task.kind !== "launch") continue;
      kernels.push(task.kernel);
      for (const tensor of [...inputs, ...outputs]) bound.set(tensor.buffer, tensor);
      for (const { buffer } of outputs) this.writtenByDevice.add(buffer);
    }
    // The driver's threads compile the pipelines while the weights go up.
    const compiling = Promise.all(kernels.map((kernel) => device.pipeline(kernel.source)));
    compiling.catch(() => {});
    await this.uploadConstants([...bound.values()], pacer);
    await device.checked(() => this.allocateWorkingMemory(bound));
    const pipelines = await device.wait(compiling, pacer.signal);
    await device.checked(() => this.bind(kernels, pipelines));
  }

  /** `borrowed` has buffers of the caller's, to bind in the place of the plan's own. */
  dispatch(batch: Batch, kernel: Kernel, borrowed: ReadonlyMap<unknown, GPUBuffer>): void {
    const { pipeline, sizes, bindGroup } = this.prepared.get(kernel) as Prepared;
    const changed = borrowed.size > 0 && kernel.bindings.some((buffer) => borrowed.has(buffer));
    const bindings = (): GPUBindGroup =>
      changed ? this.bindGroupOf(kernel, pipeline, sizes, borrowed) : bindGroup;
    batch.dispatch(pipeline, bindings, ...kernel.groups);
  }

  dispose(): void {
    for (const key of this.keys.splice(0)) this.shared.release(key);
  }

  private acquire(key: string, bytes: number, usage?: "uniform"): GPUBuffer {
    const buffer = this.shared.acquire(key, () => this.device.allocate(bytes, usage));
    this.keys.push(key);
    return buffer;
  }

  private async uploadConstants(tensors: readonly Tensor[], pacer: Pacer): Promise<void> {
    const { device } = this;
    let backlog = 0;
    for (const tensor of tensors) {
      const { buffer, shape } = tensor;
      if (!buffer.constant) continue;
      const key = `${shape.type} ${buffer.constant.key}`;
      const acquire = (): GPUBuffer => this.acquire(key, bufferBytes(tensor));
      if (this.shared.has(key)) {
        this.buffers.set(buffer, acquire());
        continue;
      }
      const data = contentsOf(buffer.constant, shape.type);
      await device.checked(() => {
        const target = acquire();
        device.write(target, data);
        this.buffers.set(buffer, target);
      });
      backlog += bufferBytes(tensor);
      if (backlog > UPLOAD_BACKLOG) {
        device.handle.queue.submit([]);
        await device.idle(pacer.signal);
        backlog = 0;
      }
      if (pacer.due) await pacer.pause();
    }
  }

  private allocateWorkingMemory(bound: ReadonlyMap<Buffer, Tensor>): void {
    const sizes = new Map([...bound].map(([buffer, tensor]) => [buffer, bufferBytes(tensor)]));
    const slots = assignSlots(this.lifetimes, sizes, this.device.profile.bindingBytes);
    for (const [buffer, { key, bytes }] of slots) {
      this.buffers.set(buffer, this.acquire(key, bytes));
    }
    if (this.schedule.faults.length > 0) {
      this.buffers.set("faults", this.acquire("faults", FAULT_WORDS * WORD_BYTES));
    }
  }

  /** Every kernel's sizes go into one uniform buffer. */
  private bind(kernels: readonly Kernel[], pipelines: readonly GPUComputePipeline[]): void {
    let bytes = 0;
    const ranges = kernels.map(({ sizes }) => {
      const size = roundUp(sizes.length * WORD_BYTES, UNIFORM_ALIGNMENT);
      bytes += size;
      return { offset: bytes - size, size };
    });
    const words = new Uint32Array(bytes / WORD_BYTES);
    const buffer = this.acquire(`sizes of plan ${plans++}`, bytes, "uniform");
    kernels.forEach((kernel, i) => {
      const [pipeline, sizes] = [pipelines[i], { buffer, ...ranges[i] }];
      words.set(kernel.sizes, sizes.offset / WORD_BYTES);
      this.prepared.set(kernel, {
        pipeline,
        sizes,
        bindGroup: this.bindGroupOf(kernel, pipeline, sizes),
      });
    });
    this.device.write(buffer, words);
  }

  private bindGroupOf(
    kernel: Kernel,
    pipeline: GPUComputePipeline,
    sizes: GPUBufferBinding,
    borrowed?: ReadonlyMap<unknown, GPUBuffer>,
  ): GPUBindGroup {
    const storage = kernel.bindings.map((it) => ({
      buffer: borrowed?.get(it) ?? (this.buffers.get(it) as GPUBuffer),
    }));
    const entries = [sizes, ...storage].map((resource, binding) => ({ binding, resource }));
    return this.device.handle.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
  }
}

function contentsOf(constant: Constant, type: DType): TypedArray {
  const bytes = new Uint8Array(constant.bytes);
  constant.fill(bytes);
  return viewAs(type, bytes);
}
