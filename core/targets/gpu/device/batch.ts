import type { TypedArray } from "../../../ir/dtype.ts";
import type { Device } from "./device.ts";
import { fromWords, WORD_BYTES } from "./words.ts";

/** WebGPU's `GPUMapMode.READ`. */
const MAP_FOR_READING = 1;

/** Commands that go to the device as one submission. Nothing happens until `submit`. */
export class Batch {
  private readonly commands: (() => void)[] = [];
  private readonly reads: { staging: GPUBuffer; bytes: number; target: TypedArray }[] = [];
  private encoder: GPUCommandEncoder | undefined = undefined;
  private pass: GPUComputePassEncoder | undefined = undefined;

  constructor(private readonly device: Device) {}

  get empty(): boolean {
    return this.commands.length === 0;
  }

  /** Writes come ahead of all the other commands. */
  write(buffer: GPUBuffer, data: TypedArray): void {
    this.commands.push(() => this.device.write(buffer, data));
  }

  dispatch(pipeline: GPUComputePipeline, bindings: () => GPUBindGroup, x: number, y: number): void {
    this.commands.push(() => {
      this.pass ??= this.outsidePass().beginComputePass();
      this.pass.setPipeline(pipeline);
      this.pass.setBindGroup(0, bindings());
      this.pass.dispatchWorkgroups(x, y);
    });
  }

  copy(from: GPUBuffer, byteOffset: number, to: GPUBuffer, bytes: number): void {
    this.commands.push(() => this.outsidePass().copyBufferToBuffer(from, byteOffset, to, 0, bytes));
  }

  /** `target` is full once `submit` has finished. */
  read(from: GPUBuffer, byteOffset: number, target: TypedArray): void {
    const bytes = target.length * Math.max(target.BYTES_PER_ELEMENT, WORD_BYTES);
    this.commands.push(() => {
      const staging = this.device.allocate(bytes, "readback");
      this.reads.push({ staging, bytes, target });
      this.outsidePass().copyBufferToBuffer(from, byteOffset, staging, 0, bytes);
    });
  }

  /** Runs the commands, and waits for them. The batch is then empty again. */
  async submit(signal?: AbortSignal): Promise<void> {
    const { device, reads } = this;
    const commands = this.commands.splice(0);
    try {
      await device.checked(() => {
        for (const command of commands) command();
        device.handle.queue.submit([this.outsidePass().finish()]);
      });
      if (reads.length === 0) return await device.idle(signal);
      const mapped = reads.map(({ staging }) => staging.mapAsync(MAP_FOR_READING));
      await device.wait(Promise.all(mapped), signal);
      for (const { staging, bytes, target } of reads) {
        fromWords(staging.getMappedRange(0, bytes), target);
      }
    } finally {
      for (const { staging } of reads.splice(0)) device.free(staging);
      [this.encoder, this.pass] = [undefined, undefined];
    }
  }

  private outsidePass(): GPUCommandEncoder {
    this.pass?.end();
    this.pass = undefined;
    this.encoder ??= this.device.handle.createCommandEncoder();
    return this.encoder;
  }
}
