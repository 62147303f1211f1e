import type { DType, Scalar } from "../ir/dtype.ts";
import { infer } from "../ir/infer.ts";
import type { Instruction } from "../ir/instruction.ts";
import { Literal, TINY_ELEMENTS } from "../ir/literal.ts";
import { type Module, shapesOf } from "../ir/module.ts";
import type { Operation } from "../ir/operation.ts";
import { broadcastPair, type Lens, Shape } from "../ir/shape.ts";
import { areSizes } from "../ir/shape-data.ts";
import { fail } from "../util/errors.ts";
import { range, sameList } from "../util/lists.ts";
import { foldOperation, isFoldable } from "./fold.ts";
import * as ops from "./index.ts";

/** An instruction, or a bare number that takes the type of the instruction beside it. */
export type Value = Instruction | Scalar;

/**
 * Adds instructions to a module, for importers and rewrite rules. It broadcasts by numpy's rule,
 * leaves out views that change nothing, and folds shape arithmetic as it goes.
 */
export class Builder {
  constructor(
    readonly module: Module,
    /** New instructions go ahead of this one, or at the end. */
    public before: Instruction | undefined = undefined,
  ) {}

  /** Applies `op` to inputs exactly as they are. */
  apply(op: Operation, ...inputs: Instruction[]): Instruction {
    return this.call(op, inputs, []);
  }

  call(op: Operation, inputs: readonly Instruction[], modules: readonly Module[]): Instruction {
    const inferred = infer(op, shapesOf(inputs), modules);
    const { normalized, shape } = inferred;
    const literals = modules.length === 0 ? literalsOf(inputs) : undefined;
    if (literals && foldsAtOnce(op, shape)) {
      return this.literal(foldOperation(normalized, shape, literals));
    }
    return this.module.insertInstruction(this.before, op, inputs, modules, inferred);
  }

  literal(literal: Literal): Instruction {
    return this.module.addLiteral(literal);
  }

  /** A constant tensor; a list, unless `lens` says otherwise. */
  tensor(type: DType, values: ArrayLike<Scalar>, lens: Lens = [values.length]): Instruction {
    return this.literal(Literal.from(new Shape(type, lens), values));
  }

  /** One value, broadcast to `lens`. */
  scalar(type: DType, value: Scalar, lens: Lens = []): Instruction {
    const one = Literal.from(new Shape(type), [value]);
    return this.literal(lens.length > 0 ? one.view(one.shape.broadcastTo(lens)) : one);
  }

  /** Applies an elementwise operation, broadcasting its operands together. */
  map(op: Operation, ...operands: Value[]): Instruction {
    let lens: Lens = [];
    let type: DType | undefined;
    for (const operand of operands) {
      if (typeof operand !== "object") continue;
      lens = type ? broadcastPair(lens, operand.shape.lens) : operand.shape.lens;
      type = operand.shape.type;
    }
    if (!type) return fail(`${op.name} needs a tensor among its operands`);
    const inputs = operands.map((it) =>
      typeof it === "object" ? this.broadcast(it, lens) : this.scalar(type, it, lens),
    );
    return this.call(op, inputs, []);
  }

  add(x: Value, y: Value): Instruction {
    return this.map(ops.add(), x, y);
  }

  sub(x: Value, y: Value): Instruction {
    return this.map(ops.sub(), x, y);
  }

  mul(x: Value, y: Value): Instruction {
    return this.map(ops.mul(), x, y);
  }

  div(x: Value, y: Value): Instruction {
    return this.map(ops.div(), x, y);
  }

  convert(x: Instruction, type: DType): Instruction {
    return x.type === type ? x : this.apply(ops.convert({ target_type: type }), x);
  }

  broadcast(x: Instruction, lens: Lens): Instruction {
    if (sameList(x.shape.lens, lens)) return x;
    // Every bias and constant comes this way, and needs no operation to be built and folded.
    if (x.literal && areSizes(lens)) return this.literal(x.literal.view(x.shape.broadcastTo(lens)));
    return this.apply(ops.multibroadcast({ out_lens: lens }), x);
  }

  /** To exactly `lens`: 0 means empty, and not a copy of the input's length. */
  reshape(x: Instruction, lens: Lens): Instruction {
    if (sameList(x.lens, lens)) return x;
    if (lens.includes(0) && x.shape.elements === 0) return this.tensor(x.type, [], lens);
    return this.apply(ops.reshape({ dims: lens }), x);
  }

  transpose(x: Instruction, permutation: Lens): Instruction {
    if (sameList(permutation, range(x.ndim))) return x;
    return this.apply(ops.transpose({ permutation }), x);
  }

  slice(x: Instruction, axis: number, start: number, end: number): Instruction {
    if (start === 0 && end >= (x.lens.at(axis) ?? Infinity)) return x;
    return this.apply(ops.slice({ axes: [axis], starts: [start], ends: [end] }), x);
  }

  concat(parts: readonly Instruction[], axis: number): Instruction {
    return parts.length === 1 ? parts[0] : this.call(ops.concat({ axis }), parts, []);
  }

  /** As numpy's `matmul`: batch axes broadcast, and a vector stands for a row or a column. */
  matmul(a: Instruction, b: Instruction): Instruction {
    const left = a.ndim === 1 ? this.reshape(a, [1, a.lens[0]]) : a;
    const right = b.ndim === 1 ? this.reshape(b, [b.lens[0], 1]) : b;
    const batch = broadcastPair(left.lens.slice(0, -2), right.lens.slice(0, -2));
    const [x, y] = [left, right].map((it) => this.broadcast(it, [...batch, ...it.lens.slice(-2)]));
    const result = this.apply(ops.dot(), x, y);
    if (a.ndim > 1 && b.ndim > 1) return result;
    const rows = a.ndim === 1 ? [] : result.lens.slice(-2, -1);
    const columns = b.ndim === 1 ? [] : result.lens.slice(-1);
    return this.reshape(result, [...batch, ...rows, ...columns]);
  }

  tuple(elements: readonly Instruction[]): Instruction {
    return this.call(ops.makeTuple(), elements, []);
  }

  element(tuple: Instruction, index: number): Instruction {
    const known = tuple.is(ops.makeTuple) ? tuple.inputs[index] : undefined;
    return known ?? this.apply(ops.getTupleElem({ index }), tuple);
  }

  elements(tuple: Instruction): Instruction[] {
    const shapes =
      tuple.shape.subShapes ?? fail("expected a tuple or a sequence, but got a tensor");
    return shapes.map((_, index) => this.element(tuple, index));
  }
}

/** The inputs' values, if there are any and all are constants. */
function literalsOf(inputs: readonly Instruction[]): Literal[] | undefined {
  for (let i = 0; i < inputs.length; i++) if (!inputs[i].literal) return undefined;
  return inputs.length > 0 ? inputs.map((input) => input.literal as Literal) : undefined;
}

/** Views and shape arithmetic fold while building. The rest is left to `propagate_constant`. */
function foldsAtOnce(op: Operation, shape: Shape): boolean {
  const cheap = op.def.view !== undefined || shape.elements <= TINY_ELEMENTS;
  return cheap && !op.def.foldsLate && isFoldable(op, shape);
}
