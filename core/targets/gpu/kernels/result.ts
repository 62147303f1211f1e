import type { Instruction } from "../../../ir/instruction.ts";
import type { Module } from "../../../ir/module.ts";
import type { Expr } from "../../../ir/scalar.ts";
import type { Lens } from "../../../ir/shape.ts";
import { range } from "../../../util/lists.ts";
import type { Epilogue } from "../../lowering/epilogue.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering, Launch } from "../lowering.ts";
import { Access, type Width } from "../wgsl/access.ts";
import type { Code } from "../wgsl/code.ts";
import { emitExpr } from "../wgsl/expression.ts";
import type { Shader } from "../wgsl/shader.ts";
import { withinBindings } from "./operands.ts";

/** Where a kernel's values go: through an elementwise expression, and into a tensor. */
export class Result {
  constructor(
    readonly output: Tensor,
    readonly expr: Expr,
    /** For each input of `expr`, an index into `operands`; or undefined for the kernel's value. */
    private readonly sources: readonly (number | undefined)[],
    readonly operands: readonly Tensor[],
    readonly modules: readonly Module[],
  ) {}

  /** Undefined if the operands cannot be bound beside the output and `reserved` inputs. */
  static of(
    lowering: GpuLowering,
    { expr, operands, modules }: Omit<Epilogue, "result">,
    reserved: number,
    output: () => Tensor,
  ): Result | undefined {
    const tensors = [...new Set(operands.filter((operand) => operand !== undefined))];
    const bound = withinBindings(lowering, tensors, reserved + 1);
    const sources = operands.map((operand) => operand && tensors.indexOf(operand));
    return bound && new Result(output(), expr, sources, bound, modules);
  }

  /** For a producer, with its axes in memory in `order`. */
  static ofProducer(
    lowering: GpuLowering,
    producer: Instruction,
    epilogue: Epilogue,
    order?: Lens,
  ): Result | undefined {
    const output = (): Tensor => lowering.epilogueOutput(producer, epilogue, order);
    return Result.of(lowering, epilogue, producer.inputs.length, output);
  }

  /** The output, and then the operands. */
  get tensors(): Tensor[] {
    return [this.output, ...this.operands];
  }

  /** How a launch that takes `inputs`, and ends in this result, prints. */
  shown(name: string, inputs: readonly Tensor[]): Launch {
    const { output, operands, modules } = this;
    return { name, inputs: [...inputs, ...operands], outputs: [output], modules };
  }

  withTensors([output, ...operands]: readonly Tensor[]): Result {
    return new Result(output, this.expr, this.sources, operands, this.modules);
  }

  /** With all of its tensors seen through the same view. */
  map(view: (tensor: Tensor) => Tensor): Result {
    return this.withTensors(this.tensors.map(view));
  }

  /** Stores `width` neighbours along the last axis, from `index` on. `own` has the kernel's values. */
  store(shader: Shader, index: readonly Code[], width: Width, own: readonly Code[] = []): void {
    const axis = index.length - 1;
    const [output, ...operands] = this.tensors.map((tensor) => new Access(shader, tensor));
    const loaded = operands.map((operand) => operand.load(operand.at(index), axis, width));
    const values = range(width).map((lane) =>
      emitExpr(shader, this.expr, (input) => {
        const source = this.sources[Number(input.value)];
        return (source === undefined ? own : loaded[source])[lane];
      }),
    );
    output.store(output.at(index), values, axis);
  }
}
