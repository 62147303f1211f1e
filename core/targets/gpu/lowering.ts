/** Lowers a module to launches, and leaves what suits no GPU to the host, behind copies. */
import { Argument } from "../../ir/argument.ts";
import { computeInstruction, describeInstruction } from "../../ir/evaluate.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { type Module, shapesOf } from "../../ir/module.ts";
import { type Lens, Shape } from "../../ir/shape.ts";
import { withContext } from "../../util/errors.ts";
import { range } from "../../util/lists.ts";
import { type Details, detailsOf } from "../describe.ts";
import type { Epilogue } from "../lowering/epilogue.ts";
import { type Lowered, Lowering, type ProducerRule } from "../lowering/lowering.ts";
import type { Buffer, Tensor } from "../lowering/tensor.ts";
import { chooseVariant, type Tuner } from "../tuner.ts";
import type { Profile } from "./device/device.ts";
import { deviceBytes } from "./device/words.ts";
import { producerRuleFor, ruleFor } from "./kernels/index.ts";
import { launchCopy } from "./kernels/pointwise.ts";
import { bufferBytes, type Fault, type GpuSchedule, type GpuStep, type Task } from "./task.ts";
import { LARGEST_INDEX } from "./wgsl/code.ts";
import { isExpressible } from "./wgsl/expression.ts";
import { Shader } from "./wgsl/shader.ts";

export interface Launch {
  /** It prints as `gpu::name`. */
  readonly name: string;
  readonly inputs: readonly Tensor[];
  readonly outputs: readonly Tensor[];
  readonly details?: Details;
  readonly modules?: readonly Module[];
  readonly flops?: number;
}

export class GpuLowering extends Lowering<Task> {
  private readonly faults: Fault[] = [];
  private readonly writtenByDevice = new Set<Buffer>();
  private readonly awaitingUpload = new Map<Buffer, Tensor>();
  private readonly downloaded = new Set<Tensor>();

  constructor(
    readonly profile: Profile,
    private readonly tuner: Tuner | undefined,
  ) {
    super();
  }

  override lower(module: Module): GpuSchedule {
    return { ...super.lower(module), faults: this.faults };
  }

  launch({ name, details, flops, ...step }: Launch, write: (shader: Shader) => void): void {
    const shader = new Shader(this.profile, step.inputs, step.outputs);
    write(shader);
    for (const { buffer } of step.inputs) {
      const tensor = this.awaitingUpload.get(buffer);
      if (tensor) this.transfer("upload", tensor);
      this.awaitingUpload.delete(buffer);
    }
    for (const { buffer } of step.outputs) this.writtenByDevice.add(buffer);
    const kernel: Task = { kind: "launch", kernel: shader.finish(), flops };
    this.emit({ ...step, name: `gpu::${name}`, details: () => details ?? {}, kernel });
  }

  /** The name of one of a kernel's variants: `usual`, unless a tuner knows better. */
  variant<N extends string>(problem: string, usual: N, others: readonly N[]): N {
    const names = Object.fromEntries([usual, ...others].map((name) => [name, name]));
    return chooseVariant(this.tuner, () => problem, names);
  }

  /** Gives the number by which a kernel reports it. */
  addFault(fault: Fault): number {
    const ins = this.current as Instruction;
    return this.faults.push((index) => {
      try {
        fault(index);
      } catch (error) {
        throw withContext(describeInstruction(ins), error);
      }
    });
  }

  /** Whether a tensor of this shape could be bound. */
  fits(shape: Shape): boolean {
    const { type, elements, subShapes } = shape;
    if (subShapes) return subShapes.every((part) => part.elements > 0 && this.fits(part));
    return deviceBytes(type, elements) <= this.profile.bindingBytes;
  }

  override output(
    ins: Instruction,
    order: Lens = range(ins.ndim),
    accepts: (shape: Shape) => boolean = () => true,
  ): Tensor {
    const place = super.output(ins, order, accepts);
    if (this.isBindable(place)) return place;
    return this.temporary(Shape.permuted(ins.type, ins.lens, order));
  }

  copy(from: Tensor, to: Tensor): void {
    if (to.shape.elements === 0) return;
    if (this.isBindable(from) && this.isBindable(to)) launchCopy(this, from, to);
    else this.copyOnHost(from, to);
  }

  private copyOnHost(from: Tensor, to: Tensor): void {
    // A buffer that the device can hold is written by one side only.
    const written = this.isBindable(to) ? this.temporary(to.shape.asStandard()) : to;
    const run = ([source]: Argument[], [target]: Argument[]): unknown => target.assign(source);
    const kernel: Task = { kind: "host", run };
    this.emitOnHost({ name: "host::copy", inputs: [from], outputs: [written], kernel });
    if (written !== to) launchCopy(this, written, to);
  }

  protected producerRule(ins: Instruction): ProducerRule<this> | undefined {
    const rule = producerRuleFor(ins);
    if (!rule) return undefined;
    return (_, epilogue) =>
      this.suitsDevice(ins) && this.takes(ins, epilogue) ? rule(ins, epilogue, this) : undefined;
  }

  protected lowerInstruction(ins: Instruction): Lowered {
    const rule = this.suitsDevice(ins) ? ruleFor(ins) : undefined;
    return rule?.(ins, this) ?? this.lowerOnHost(ins);
  }

  private isBindable(tensor: Tensor): boolean {
    return bufferBytes(tensor) <= this.profile.bindingBytes;
  }

  /**
   * An empty input leaves next to nothing to compute, so kernels need not allow for one. A broadcast
   * may fit a binding, and still have more elements than a kernel can count.
   */
  private suitsDevice(ins: Instruction): boolean {
    const usable = ({ shape }: Instruction): boolean =>
      !shape.subShapes && shape.elements > 0 && shape.elements <= LARGEST_INDEX;
    if (!ins.inputs.every(usable) || !this.fits(ins.shape)) return false;
    return this.inputsOf(ins).every((input) => this.isBindable(input));
  }

  private takes(producer: Instruction, { expr, operands }: Epilogue): boolean {
    if (!isExpressible(expr) || !this.fits(producer.shape.withType(expr.type))) return false;
    return operands.every((operand) => !operand || this.isBindable(operand));
  }

  private lowerOnHost(ins: Instruction): Lowered {
    const allocate = (shape: Shape): Lowered =>
      (shape.subShapes?.map(allocate) as Tensor[]) ?? this.temporary(shape.asStandard());
    const result = allocate(ins.shape);
    function run(inputs: Argument[], outputs: Argument[]): void {
      const take = (shape: Shape): Argument =>
        shape.subShapes ? Argument.tuple(shape.subShapes.map(take)) : (inputs.shift() as Argument);
      const value = computeInstruction(ins, shapesOf(ins.inputs).map(take));
      for (const [i, part] of partsOf(value).entries()) outputs[i].assign(part);
    }
    this.emitOnHost({
      name: `host::${ins.name}`,
      details: () => detailsOf(ins.normalized),
      modules: ins.modules,
      inputs: tensorsOf(this.inputsOf(ins)),
      outputs: tensorsOf(result),
      kernel: { kind: "host", run },
    });
    return result;
  }

  private emitOnHost(step: GpuStep): void {
    for (const input of step.inputs) {
      const needed = this.writtenByDevice.has(input.buffer) && input.shape.elements > 0;
      if (needed && !this.downloaded.has(input)) this.transfer("download", input);
      this.downloaded.add(input);
    }
    for (const output of step.outputs) this.awaitingUpload.set(output.buffer, output);
    this.emit(step);
  }

  private transfer(kind: "upload" | "download", tensor: Tensor): void {
    const name = kind === "upload" ? "gpu::copy_to_gpu" : "gpu::copy_from_gpu";
    this.emit({ name, inputs: [tensor], outputs: [tensor], kernel: { kind } });
  }
}

function tensorsOf(value: Lowered): Tensor[] {
  return Array.isArray(value) ? value.flatMap(tensorsOf) : [value as Tensor];
}

function partsOf(arg: Argument): Argument[] {
  return arg.subArguments?.flatMap(partsOf) ?? [arg];
}
