import { Argument } from "../../../ir/argument.ts";
import type { Lens, Shape } from "../../../ir/shape.ts";
import { fail } from "../../../util/errors.ts";
import { Batch } from "./batch.ts";
import type { Device } from "./device.ts";
import { deviceBytes } from "./words.ts";

/** A buffer that arguments share. It is freed on request, or when they have all been collected. */
interface Allocation {
  readonly device: Device;
  buffer: GPUBuffer | undefined;
}

const forgotten = new FinalizationRegistry<() => void>((free) => free());

/** It is made here so that it holds no reference to the allocation, which would never be collected. */
function releaser(device: Device, buffer: GPUBuffer): () => void {
  return () => device.free(buffer);
}

/** A standard tensor in a device's memory. It has no `data`. */
export class DeviceArgument extends Argument {
  private constructor(
    shape: Shape,
    private readonly allocation: Allocation,
  ) {
    super(shape.asStandard(), new Uint8Array(0));
    Object.defineProperty(this, "data", {
      enumerable: false,
      get: () => fail("This argument is in GPU memory: copy it to the host with from_gpu"),
    });
  }

  /** Its elements are zero. */
  static async allocate(device: Device, shape: Shape): Promise<DeviceArgument> {
    let buffer: GPUBuffer | undefined;
    try {
      await device.checked(() => {
        buffer = device.allocate(deviceBytes(shape.type, shape.elements));
      });
    } catch (error) {
      if (buffer) device.free(buffer);
      throw error;
    }
    const allocation = { device, buffer };
    forgotten.register(allocation, releaser(device, buffer as GPUBuffer), allocation);
    return new DeviceArgument(shape, allocation);
  }

  get device(): Device {
    return this.allocation.device;
  }

  get buffer(): GPUBuffer {
    return this.allocation.buffer ?? fail("This GPU argument has been freed");
  }

  override contiguous(): Argument {
    return this;
  }

  override reshape(lens: Lens): Argument {
    return new DeviceArgument(this.shape.withLens(lens), this.allocation);
  }

  override toString(): string {
    return `<{${this.shape}} on the GPU>`;
  }

  async download(): Promise<Argument> {
    const result = Argument.zeros(this.shape);
    const batch = new Batch(this.device);
    if (this.shape.elements > 0) batch.read(this.buffer, 0, result.data);
    await batch.submit();
    return result;
  }

  /** Overwrites the elements with those of `source`, wherever it is. */
  async load(source: Argument): Promise<void> {
    const batch = new Batch(this.device);
    if (!(source instanceof DeviceArgument && source.device === this.device)) {
      batch.write(this.buffer, (await onHost(source)).contiguous().data);
    } else if (source.buffer !== this.buffer) {
      batch.copy(source.buffer, 0, this.buffer, this.buffer.size);
    }
    await batch.submit();
  }

  free(): void {
    const { allocation } = this;
    forgotten.unregister(allocation);
    if (allocation.buffer) allocation.device.free(allocation.buffer);
    allocation.buffer = undefined;
  }
}

/** The argument itself, unless it must be downloaded. */
export async function onHost(arg: Argument): Promise<Argument> {
  if (arg.subArguments) return Argument.tuple(await Promise.all(arg.subArguments.map(onHost)));
  return arg instanceof DeviceArgument ? arg.download() : arg;
}
