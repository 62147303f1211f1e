/** A WebGPU device: its limits, memory and pipelines, with its errors turned into exceptions. */
import type { TypedArray } from "../../../ir/dtype.ts";
import { type Adapter, waitForDawn } from "../../../platform/dawn.ts";
import { fail, MigraphxError, messageOf } from "../../../util/errors.ts";
import { formatBytes } from "../../../util/format.ts";
import { roundUp } from "../../../util/lists.ts";
import { toWords } from "./words.ts";

/** What kernels need to know of a device. */
export interface Profile {
  /** It runs on the CPU, where barriers and workgroup memory cost far more than they save. */
  readonly software: boolean;
  readonly subgroups: boolean;
  /** Whether it has `shader-f16`. */
  readonly halves: boolean;
  /** `dot4I8Packed` and its kin are worth using. A software adapter spells them out. */
  readonly packedDot: boolean;
  /** The most storage buffers that one kernel may bind. */
  readonly bindings: number;
  /** The most bytes that one of them may hold. */
  readonly bindingBytes: number;
  readonly groupsPerAxis: number;
}

/** WebGPU's `GPUBufferUsage` flags. */
const [MAP_READ, COPY_SRC, COPY_DST, UNIFORM, STORAGE] = [1, 4, 8, 64, 128];
const USAGES = {
  storage: STORAGE | COPY_SRC | COPY_DST,
  uniform: UNIFORM | COPY_DST,
  readback: MAP_READ | COPY_DST,
};

/** Buffers end on a whole vec4, and none is empty, since an empty one cannot be bound. */
const VECTOR_BYTES = 16;

/** In bytes. Shaders address a buffer with 32 bits. */
const LONGEST_ARRAY = 2 ** 32 - 1;

const KEPT_PIPELINES = 1024;

const ERROR_KINDS: readonly GPUErrorFilter[] = ["validation", "internal", "out-of-memory"];

/** Adapters report limits such as 2 GiB less 4, which a buffer of whole vectors would pass. */
export function largestBinding(
  limits: Pick<GPUSupportedLimits, "maxBufferSize" | "maxStorageBufferBindingSize">,
): number {
  const bytes = Math.min(limits.maxBufferSize, limits.maxStorageBufferBindingSize, LONGEST_ARRAY);
  return bytes - (bytes % VECTOR_BYTES);
}

export class Device {
  /** The total size of the buffers that are allocated. */
  liveBytes = 0;
  /** Why the device can no longer be used. */
  lostBecause: string | undefined = undefined;
  private readonly pipelines = new Map<string, Promise<GPUComputePipeline>>();

  private constructor(
    readonly handle: GPUDevice,
    readonly name: string,
    readonly profile: Profile,
  ) {
    handle.lost.then(({ message, reason }) => {
      this.lostBecause = message || reason;
    });
  }

  static async open({ adapter, languageFeatures }: Adapter): Promise<Device> {
    const { maxBufferSize, maxStorageBufferBindingSize, maxStorageBuffersPerShaderStage } =
      adapter.limits;
    const subgroups = adapter.features.has("subgroups") && languageFeatures.has("subgroup_id");
    const halves = adapter.features.has("shader-f16");
    const wanted = { subgroups, "shader-f16": halves };
    const handle = await adapter.requestDevice({
      requiredFeatures: (["subgroups", "shader-f16"] as const).filter((name) => wanted[name]),
      requiredLimits: {
        maxBufferSize,
        maxStorageBufferBindingSize,
        maxStorageBuffersPerShaderStage,
      },
    });
    const { vendor, device, isFallbackAdapter } = adapter.info;
    return new Device(handle, `${vendor} ${device}`, {
      software: isFallbackAdapter,
      subgroups,
      halves,
      packedDot: !isFallbackAdapter && languageFeatures.has("packed_4x8_integer_dot_product"),
      bindings: maxStorageBuffersPerShaderStage,
      bindingBytes: largestBinding(adapter.limits),
      groupsPerAxis: handle.limits.maxComputeWorkgroupsPerDimension,
    });
  }

  /** Call it within `checked`. */
  allocate(bytes: number, usage: keyof typeof USAGES = "storage"): GPUBuffer {
    const size = roundUp(Math.max(bytes, 1), VECTOR_BYTES);
    const limit = this.handle.limits.maxBufferSize;
    if (size > limit) {
      fail(`cannot allocate ${formatBytes(size)} on the GPU: its limit is ${formatBytes(limit)}`);
    }
    const buffer = this.handle.createBuffer({ size, usage: USAGES[usage] });
    this.liveBytes += size;
    return buffer;
  }

  /** Work that is already submitted may still use it. */
  free(buffer: GPUBuffer): void {
    this.liveBytes -= buffer.size;
    buffer.destroy();
  }

  /** It takes effect ahead of any commands that are not yet submitted. */
  write(buffer: GPUBuffer, data: TypedArray): void {
    const words = toWords(data);
    // Dawn cannot read shared memory.
    const source = words.buffer instanceof ArrayBuffer ? words : words.slice();
    if (source.length === 0) return;
    this.handle.queue.writeBuffer(buffer, 0, source as Uint8Array<ArrayBuffer>);
  }

  /** Pipelines are known by their source. The least recently used go when there are too many. */
  pipeline(code: string): Promise<GPUComputePipeline> {
    const pipeline = this.pipelines.get(code) ?? this.createPipeline(code);
    this.pipelines.delete(code);
    this.pipelines.set(code, pipeline);
    if (this.pipelines.size > KEPT_PIPELINES) {
      this.pipelines.delete(this.pipelines.keys().next().value as string);
    }
    return pipeline;
  }

  /** Makes calls to WebGPU, which reports errors only later, and fails if any of them did. */
  async checked<T>(calls: () => T): Promise<T> {
    this.checkAlive();
    for (const kind of ERROR_KINDS) this.handle.pushErrorScope(kind);
    let result: T;
    let errors: Promise<(GPUError | null)[]>;
    try {
      result = calls();
    } finally {
      errors = Promise.all(ERROR_KINDS.map(() => this.handle.popErrorScope()));
    }
    // Running out of memory comes first, being the cause of any error beside it.
    const [outOfMemory, ...others] = await errors;
    if (outOfMemory) fail(`the GPU is out of memory: ${outOfMemory.message}`);
    const error = others.find(Boolean);
    if (error) fail(`the GPU refused a command: ${error.message}`);
    this.checkAlive();
    return result;
  }

  /** Awaits the device's own work. */
  async wait<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
    try {
      const result = await waitForDawn(work, signal);
      this.checkAlive();
      return result;
    } catch (error) {
      if (signal?.aborted || error instanceof MigraphxError) throw error;
      this.checkAlive();
      return fail(`the GPU failed: ${messageOf(error)}`);
    }
  }

  /** Waits for everything that has been submitted. */
  async idle(signal?: AbortSignal): Promise<void> {
    await this.wait(this.handle.queue.onSubmittedWorkDone(), signal);
  }

  private async createPipeline(code: string): Promise<GPUComputePipeline> {
    try {
      const module = await this.checked(() => this.handle.createShaderModule({ code }));
      return await this.handle.createComputePipelineAsync({ layout: "auto", compute: { module } });
    } catch (error) {
      this.pipelines.delete(code);
      throw error;
    }
  }

  private checkAlive(): void {
    if (this.lostBecause === undefined) return;
    fail(`the GPU device was lost (${this.lostBecause}): compile the program again`);
  }
}
