/**
 * Turns a static module into kernel launches. What `cpu` and `gpu` have in common is here: views
 * cost nothing, producers write straight into a concat, and elementwise work joins its producer.
 */

import { checkTensorSize } from "../../ir/argument.ts";
import { returnOp } from "../../ir/builtins.ts";
import { describeInstruction } from "../../ir/evaluate.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { type Lens, Shape } from "../../ir/shape.ts";
import * as ops from "../../ops/index.ts";
import { envSwitch } from "../../platform/env.ts";
import { MigraphxError, withContext } from "../../util/errors.ts";
import { range, sum } from "../../util/lists.ts";
import { type Epilogue, epilogueOf, type Fusion, findFusion, noEpilogue } from "./epilogue.ts";
import { channelsLast, layoutOrder, reshapeOrder } from "./orders.ts";
import type { Schedule, Step } from "./schedule.ts";
import { Tensor } from "./tensor.ts";

/** A tuple is a list of tensors. */
export type Lowered = Tensor | readonly Tensor[];

/** Emits the launches for an instruction and gives its value. It may decline, having emitted none. */
export type Rule<L> = (ins: Instruction, lowering: L) => Lowered | undefined;

/** A rule for a kernel that takes an epilogue. If it declines one, it is asked again with none. */
export type ProducerRule<L> = (
  ins: Instruction,
  epilogue: Epilogue,
  lowering: L,
) => Tensor | undefined;

export abstract class Lowering<K> {
  private readonly steps: Step<K>[] = [];
  private readonly values = new Map<Instruction, Lowered>();
  /** Concats that were given memory early, for their producers to write into. */
  private readonly destinations = new Map<Instruction, Tensor>();
  /** The instruction being lowered. */
  current: Instruction | undefined = undefined;

  /** Copies between any two layouts of the same type and lengths. */
  abstract copy(from: Tensor, to: Tensor): void;

  /** For everything but views, concats, tuples, and what a producer rule took. */
  protected abstract lowerInstruction(ins: Instruction): Lowered;

  protected abstract producerRule(ins: Instruction): ProducerRule<this> | undefined;

  lower(module: Module): Schedule<K> {
    const parameters = module.parameters.map((parameter) => {
      const tensor = this.temporary(parameter.shape.asStandard());
      this.values.set(parameter, tensor);
      return tensor;
    });
    const { fusions, postponed } = this.planFusions(module);
    for (let ins = module.first; ins && !ins.is(returnOp); ins = ins.next) {
      if (ins.literal || this.values.has(ins) || postponed.has(ins)) continue;
      const fusion = fusions.get(ins);
      try {
        this.values.set(ins, fusion ? this.lowerFusion(fusion) : this.lowerAlone(ins));
      } catch (error) {
        throw error instanceof MigraphxError ? withContext(describeInstruction(ins), error) : error;
      }
    }
    const results = module.results.map((result) => this.standard(this.tensor(result)));
    const { name, parameterNames } = module;
    return { name, parameterNames, parameters, steps: this.steps, results };
  }

  tensor(ins: Instruction): Tensor {
    if (ins.literal && !this.values.has(ins)) this.values.set(ins, Tensor.ofLiteral(ins.literal));
    return this.values.get(ins) as Tensor;
  }

  inputsOf(ins: Instruction): Tensor[] {
    return ins.inputs.map((input) => this.tensor(input));
  }

  emit(step: Step<K>): void {
    this.steps.push(step);
  }

  temporary(shape: Shape): Tensor {
    checkTensorSize(shape);
    return new Tensor(shape);
  }

  /**
   * Memory for the value of `ins`, with its axes in `order` from slowest to fastest. If a concat
   * takes the value and the kernel `accepts` the strides, it is the value's place in that concat.
   */
  output(
    ins: Instruction,
    order: Lens = range(ins.ndim),
    accepts: (shape: Shape) => boolean = (shape) => shape.standard,
  ): Tensor {
    const concat = ins.outputs.find((user) => user.is(ops.concat));
    const place = concat && this.placeIn(concat, concat.inputs.indexOf(ins), order);
    if (place && accepts(place.shape)) return place;
    return this.temporary(Shape.permuted(ins.type, ins.lens, order));
  }

  /** As `output`, for a kernel that stores the result of its epilogue. */
  epilogueOutput(
    producer: Instruction,
    { result, expr }: Epilogue,
    order: Lens = range(producer.ndim),
    accepts?: (shape: Shape) => boolean,
  ): Tensor {
    if (result) return this.output(result, order, accepts);
    return this.temporary(Shape.permuted(expr.type, producer.lens, order));
  }

  /** The tensor in row-major order, copied only if it must be. */
  standard(tensor: Tensor): Tensor {
    if (tensor.shape.standard) return tensor.view(tensor.shape.asStandard());
    return this.copyInOrder(tensor, range(tensor.shape.ndim));
  }

  /** A packed copy, with its axes in `order` from slowest to fastest. */
  copyInOrder(tensor: Tensor, order: Lens): Tensor {
    const result = this.temporary(Shape.permuted(tensor.shape.type, tensor.lens, order));
    this.copy(tensor, result);
    return result;
  }

  /** A fused producer is put off until its consumer, when the other operands are ready. */
  private planFusions(module: Module): {
    fusions: Map<Instruction, Fusion>;
    postponed: Set<Instruction>;
  } {
    const fusions = new Map<Instruction, Fusion>();
    const enabled = !envSwitch("DISABLE_MIOPEN_FUSION") && !envSwitch("DISABLE_POINTWISE_FUSION");
    for (let ins = module.first; ins && enabled; ins = ins.next) {
      const fusion = this.producerRule(ins) && ins.shape.elements > 0 && findFusion(ins);
      if (fusion) fusions.set(fusion.consumer, fusion);
    }
    const chains = [...fusions.values()].flatMap(({ producer, views }) => [producer, ...views]);
    return { fusions, postponed: new Set(chains) };
  }

  private lowerFusion(fusion: Fusion): Lowered {
    const { producer, views, consumer } = fusion;
    this.current = producer;
    const epilogue = epilogueOf(fusion, (ins) => this.tensor(ins));
    const fused = epilogue && this.producerRule(producer)?.(producer, epilogue, this);
    if (fused) return views.reduce((tensor, view) => this.applyView(view, tensor), fused);
    for (const ins of [producer, ...views]) this.values.set(ins, this.lowerAlone(ins));
    return this.lowerAlone(consumer);
  }

  private lowerAlone(ins: Instruction): Lowered {
    this.current = ins;
    const element = ins.as(ops.getTupleElem);
    if (element) return (this.values.get(ins.inputs[0]) as Tensor[])[element.attrs.index];
    if (ins.is(ops.makeTuple)) return this.inputsOf(ins);
    if (ins.is(ops.identity)) return this.values.get(ins.inputs[0]) ?? this.tensor(ins.inputs[0]);
    if (ins.shape.elements === 0) return this.temporary(ins.shape.asStandard());
    // A broadcast takes no memory, but reducing a vast one would take for ever.
    if (ins.is(ops.fusedReduce)) checkTensorSize(ins.inputs[0].shape.asStandard());
    if (ins.is(ops.layout)) return this.tensor(ins.inputs[0]);
    if (ins.is(ops.concat)) return this.lowerConcat(ins);
    if (ins.op.def.view && ins.inputs.length === 1) {
      return this.applyView(ins, this.tensor(ins.inputs[0]));
    }
    return this.producerRule(ins)?.(ins, noEpilogue(ins), this) ?? this.lowerInstruction(ins);
  }

  private applyView(ins: Instruction, input: Tensor): Tensor {
    const view = ins.op.def.view?.(ins.attrs, input.shape);
    if (view) return input.view(view.shape, view.offset);
    const order =
      ins.shape.elements === input.shape.elements ? reshapeOrder(input.shape, ins.lens) : undefined;
    const copy = order && this.copyInOrder(input, order);
    return this.applyView(ins, copy ?? this.standard(input));
  }

  private lowerConcat(concat: Instruction): Tensor {
    const parts = this.inputsOf(concat);
    const largest = parts.reduce((a, b) => (b.shape.span > a.shape.span ? b : a));
    const convolved = concat.outputs.some(
      (user) => user.is(ops.convolution) && user.inputs[0] === concat,
    );
    const whole = this.destinationOf(
      concat,
      convolved ? channelsLast(concat.ndim) : layoutOrder([largest]),
    );
    const { axis } = concat.attrs as { axis: number };
    let start = 0;
    for (const part of parts) {
      const place = whole.narrow(axis, start, part.lens[axis]);
      if (part.shape.elements > 0 && !part.sameElements(place)) this.copy(part, place);
      start += part.lens[axis];
    }
    return whole;
  }

  private destinationOf(concat: Instruction, order: Lens): Tensor {
    const whole = this.destinations.get(concat) ?? this.output(concat, order, () => true);
    this.destinations.set(concat, whole);
    return whole;
  }

  private placeIn(concat: Instruction, index: number, order: Lens): Tensor | undefined {
    if (nestingOf(concat) > DEEPEST_CONCAT) return undefined;
    const { axis } = concat.attrs as { axis: number };
    const start = sum(concat.inputs.slice(0, index).map((input) => input.lens[axis]));
    return this.destinationOf(concat, order).narrow(axis, start, concat.inputs[index].lens[axis]);
  }
}

/** A chain of concats is followed this far for a place to write, which bounds the recursion. */
const DEEPEST_CONCAT = 64;

function nestingOf(concat: Instruction): number {
  let depth = 0;
  for (let at: Instruction | undefined = concat; at && depth <= DEEPEST_CONCAT; depth++) {
    at = at.outputs.find((user) => user.is(ops.concat));
  }
  return depth;
}
