/** Sees through an operand of a product to the 8-bit values behind it. */
import type { DType } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Lens, Shape } from "../../ir/shape.ts";
import type { Builder } from "../../ops/builder.ts";
import { constantOf } from "../../ops/fold.ts";
import * as ops from "../../ops/index.ts";
import { range } from "../../util/lists.ts";
import { beneathViews, isHalfWidth } from "../values.ts";

/** A value as it would be after some views. Nothing is built until it is asked for. */
export class Viewed {
  constructor(
    private readonly source: Instruction,
    private readonly views: readonly Instruction[],
  ) {}

  get type(): DType {
    return this.source.type;
  }

  get isConstant(): boolean {
    return constantOf(this.source) !== undefined;
  }

  /** Whether it is a constant, and `value` throughout. Only for values that are small. */
  isAll(value: number): boolean {
    const literal = constantOf(this.source);
    const distinct = literal?.view(literal.shape.unbroadcast()).argument().numbers();
    return distinct?.every((it) => it === value) ?? false;
  }

  /** Whether it is known to be the same all along each of `axes`. */
  uniformAlong(axes: Lens): boolean {
    const shape = this.layout();
    return !!shape && axes.every((axis) => shape.lens[axis] === 1 || shape.strides[axis] === 0);
  }

  build(b: Builder): Instruction {
    const literal = constantOf(this.source);
    const start = literal ? b.literal(literal) : this.source;
    return this.views.reduce((value, view) => b.apply(view.op, value), start);
  }

  /** With length 1 along each axis that it is uniform along. */
  compact(b: Builder): Instruction {
    const built = this.build(b);
    const axes = range(built.ndim).filter((it) => built.lens[it] > 1 && this.uniformAlong([it]));
    const [starts, ends] = [0, 1].map((bound) => axes.map(() => bound));
    return axes.length > 0 ? b.apply(ops.slice({ axes, starts, ends }), built) : built;
  }

  private layout(): Shape | undefined {
    return layoutAfter(this.views, constantOf(this.source)?.shape ?? this.source.shape);
  }
}

/** What `views` make of memory laid out as `start`, if they need no copy. */
export function layoutAfter(views: readonly Instruction[], start: Shape): Shape | undefined {
  return views.reduce<Shape | undefined>(
    (shape, view) => shape && view.op.def.view?.(view.attrs, shape)?.shape,
    start,
  );
}

/** Whether operands that are dequantized to `type` may be treated as floats, and never rounded to it. */
export function mayStayWide(type: DType, fastMath: boolean): boolean {
  return type === "float_type" || (fastMath && isHalfWidth(type));
}

/** It stands for (values - zeroPoint) * scale. */
export interface Affine {
  readonly values: Viewed;
  readonly zeroPoint?: Viewed;
  readonly scale?: Viewed;
}

function isByte({ type }: Instruction): boolean {
  return type === "uint8_type" || type === "int8_type";
}

export function dequantized(operand: Instruction): Affine | undefined {
  const { base, views } = beneathViews(operand);
  const aligned = base.inputs.every((input) => input.ndim === base.ndim);
  if (!base.is(ops.dequantizeLinear) || !isByte(base.inputs[0]) || !aligned) return undefined;
  const [values, scale, zeroPoint] = base.inputs.map((input) => new Viewed(input, views));
  return { values, scale, zeroPoint };
}

/** Bytes, perhaps widened to int16 and less a zero point that was a byte too. */
export function centered(operand: Instruction): Affine | undefined {
  if (isByte(operand)) return { values: new Viewed(operand, []) };
  const { base, views } = beneathViews(operand);
  const [wide, offset] = base.is(ops.sub) ? base.inputs : [base];
  if (wide.type !== "int16_type" || !wide.is(ops.convert) || !isByte(wide.inputs[0])) {
    return undefined;
  }
  const values = new Viewed(wide.inputs[0], views);
  if (!offset) return { values };
  return holdsValuesOf(offset, wide.inputs[0])
    ? { values, zeroPoint: new Viewed(offset, views) }
    : undefined;
}

function holdsValuesOf(wide: Instruction, narrow: Instruction): boolean {
  const { base } = beneathViews(wide);
  if (wide.ndim !== narrow.ndim) return false;
  if (base.is(ops.convert)) return base.inputs[0].type === narrow.type;
  const lowest = narrow.type === "int8_type" ? -128 : 0;
  const values = base.literal?.view(base.shape.unbroadcast()).argument().numbers();
  return values?.every((it) => it >= lowest && it < lowest + 256) ?? false;
}
