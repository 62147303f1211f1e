/** One run of a plan. Launches gather in a batch, which is submitted only when the host must wait. */
import { Argument } from "../../../ir/argument.ts";
import { TYPES, type TypedArray } from "../../../ir/dtype.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import { fail } from "../../../util/errors.ts";
import { memo } from "../../../util/lists.ts";
import type { Buffer, Tensor } from "../../lowering/tensor.ts";
import type { RunContext } from "../../target.ts";
import { Batch } from "../device/batch.ts";
import { DeviceArgument, onHost } from "../device/device-argument.ts";
import { deviceBytes } from "../device/words.ts";
import type { GpuStep, HostTask } from "../task.ts";
import { FAULT_WORDS, type Resources } from "./resources.ts";

export class Run {
  private readonly batch: Batch;
  private readonly hostMemory = new Map<Buffer, TypedArray>();
  private readonly parameters = new Map<Buffer, Argument>();
  /** The caller's device buffers, which kernels use where they are. */
  private readonly borrowed = new Map<Buffer, GPUBuffer>();

  constructor(
    private readonly resources: Resources,
    private readonly context: RunContext,
  ) {
    this.batch = new Batch(resources.device);
  }

  /** `lines` are the steps as they print, if they are to be observed. */
  async execute(inputs: readonly Argument[], lines?: readonly Instruction[]): Promise<Argument[]> {
    const { schedule, buffers, lifetimes } = this.resources;
    const { allocate = Argument.zeros, pacer } = this.context;
    const outputs = schedule.results.map((result) => allocate(result.shape));
    const faults = buffers.get("faults");
    if (faults) this.batch.write(faults, new Uint32Array(FAULT_WORDS));
    for (const [i, parameter] of schedule.parameters.entries()) this.supply(parameter, inputs[i]);
    for (const [i, result] of schedule.results.entries()) this.lend(result, outputs[i], inputs);

    for (const [i, step] of schedule.steps.entries()) {
      if (lines) await this.observe(step, lines[i]);
      else if (step.kernel.kind === "host") await this.computeOnHost(step, step.kernel);
      else this.enqueue(step);
      for (const { buffer } of step.inputs) {
        if (lifetimes.get(buffer)?.last === i) this.hostMemory.delete(buffer);
      }
      if (pacer.due) await pacer.pause();
    }
    await this.deliver(outputs);
    return outputs;
  }

  private supply({ buffer }: Tensor, arg: Argument): void {
    this.parameters.set(buffer, arg);
    const own = this.resources.buffers.get(buffer);
    if (!own) return;
    if (arg instanceof DeviceArgument) this.borrowed.set(buffer, this.bufferOf(arg));
    else this.batch.write(own, arg.data);
  }

  /** Lets kernels write a result straight into the caller's buffer, unless that is in use already. */
  private lend(result: Tensor, output: Argument, inputs: readonly Argument[]): void {
    const { buffer, shape } = result;
    if (!(output instanceof DeviceArgument) || !this.resources.writtenByDevice.has(buffer)) return;
    const target = this.bufferOf(output);
    const isInput = inputs.some((it) => it instanceof DeviceArgument && it.buffer === target);
    const taken =
      isInput || this.borrowed.has(buffer) || [...this.borrowed.values()].includes(target);
    if (!taken && shape.bytes === buffer.bytes) this.borrowed.set(buffer, target);
  }

  private bufferOf(arg: DeviceArgument): GPUBuffer {
    if (arg.device === this.resources.device) return arg.buffer;
    return fail("An argument is on another GPU device than the program");
  }

  private deviceBuffer({ buffer }: Tensor): GPUBuffer {
    return this.borrowed.get(buffer) ?? (this.resources.buffers.get(buffer) as GPUBuffer);
  }

  private enqueue({ kernel: task, inputs: [tensor] }: GpuStep): void {
    if (task.kind === "launch") {
      this.resources.dispatch(this.batch, task.kernel, this.borrowed);
    } else if (task.kind === "upload") {
      this.batch.write(this.deviceBuffer(tensor), this.mirror(tensor).data);
    } else {
      this.read(tensor, this.mirror(tensor).data);
    }
  }

  private read(tensor: Tensor, target: TypedArray): void {
    const { type, span } = tensor.shape;
    const start = deviceBytes(type, tensor.offset);
    this.batch.read(this.deviceBuffer(tensor), start, target.subarray(0, span));
  }

  /** The tensor in its buffer's host memory. */
  private mirror({ buffer, shape, offset }: Tensor): Argument {
    const create = (): TypedArray => new TYPES[shape.type].array(buffer.bytes / shape.typeSize);
    return new Argument(shape, memo(this.hostMemory, buffer, create).subarray(offset));
  }

  private async hostValue(tensor: Tensor): Promise<Argument> {
    const parameter = this.parameters.get(tensor.buffer);
    if (parameter) return (await onHost(parameter)).view(tensor.shape, tensor.offset);
    return tensor.literal?.argument() ?? this.mirror(tensor);
  }

  private async computeOnHost({ inputs, outputs }: GpuStep, task: HostTask): Promise<void> {
    // Also for a step that needs nothing of the device: uploading its result jumps the queue.
    await this.flush();
    const args = await Promise.all(inputs.map((input) => this.hostValue(input)));
    const results = outputs.map((output) => this.mirror(output));
    task.run(args, results);
  }

  private async observe(step: GpuStep, instruction: Instruction): Promise<void> {
    const { kernel: task, outputs } = step;
    await this.flush();
    const start = performance.now();
    if (task.kind === "host") await this.computeOnHost(step, task);
    else this.enqueue(step);
    await this.flush();
    const milliseconds = performance.now() - start;
    const values = outputs.map((output) => this.mirror(output));
    if (task.kind === "launch") {
      for (const [i, output] of outputs.entries()) this.read(output, values[i].data);
    }
    await this.flush();
    const value = (): Argument => (values.length === 1 ? values[0] : Argument.tuple(values));
    const flops = task.kind === "launch" ? task.flops : undefined;
    this.context.observe?.({ instruction, milliseconds, flops, value });
  }

  private async deliver(outputs: readonly Argument[]): Promise<void> {
    const { schedule, writtenByDevice } = this.resources;
    const fromHost: [Argument, Argument][] = [];
    for (const [i, result] of schedule.results.entries()) {
      const [output, { type, elements }] = [outputs[i], result.shape];
      if (elements === 0) continue;
      if (!writtenByDevice.has(result.buffer)) {
        fromHost.push([output, await this.hostValue(result)]);
      } else if (!(output instanceof DeviceArgument)) {
        this.read(result, output.data);
      } else if (output.buffer !== this.deviceBuffer(result)) {
        const [start, bytes] = [result.offset, elements].map((it) => deviceBytes(type, it));
        this.batch.copy(this.deviceBuffer(result), start, output.buffer, bytes);
      }
    }
    await this.flush();
    for (const [output, value] of fromHost) {
      if (output instanceof DeviceArgument) await output.load(value);
      else output.assign(value);
    }
  }

  /** Runs what has gathered, and fails if a kernel met an index that is out of range. */
  private async flush(): Promise<void> {
    const { buffers, schedule } = this.resources;
    if (this.batch.empty) return;
    const faults = buffers.get("faults");
    const record = new Uint32Array(FAULT_WORDS);
    if (faults) this.batch.read(faults, 0, record);
    await this.batch.submit(this.context.pacer.signal);
    const [raised, fault] = record;
    const [, index] = new BigInt64Array(record.buffer);
    if (raised) schedule.faults[fault - 1](Number(index));
  }
}
