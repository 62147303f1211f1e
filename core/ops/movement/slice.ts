import type { Argument } from "../../ir/argument.ts";
import { defineOperator, type Operator, type View } from "../../ir/operation.ts";
import { type Lens, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { ceilDiv } from "../../util/lists.ts";
import { ints } from "../attributes.ts";
import { axes, SLICE_BOUND } from "../normalize.ts";
import { viewOperator } from "./define.ts";

export interface SliceAttrs {
  readonly axes: Lens;
  readonly starts: Lens;
  readonly ends: Lens;
}

function sliceView({ axes, starts, ends }: SliceAttrs, x: Shape): View {
  if (starts.length !== axes.length || ends.length !== axes.length) {
    fail("axes, starts and ends must be equally many");
  }
  const lens = x.lens.slice();
  let offset = 0;
  axes.forEach((axis, i) => {
    lens[axis] = Math.max(ends[i] - starts[i], 0);
    offset += starts[i] * x.strides[axis];
  });
  return { shape: x.cropped(lens), offset: lens.includes(0) ? 0 : offset };
}

/** The attributes that are left empty come as inputs, in this order. */
const INPUT_ORDER = ["starts", "ends", "axes"] as const;

function withInputs(attrs: SliceAttrs, [x, ...given]: readonly Argument[]): SliceAttrs {
  const filled = { ...attrs };
  INPUT_ORDER.filter((key) => attrs[key].length === 0).forEach((key, i) => {
    filled[key] = Array.from(given[i].numbers());
  });
  return slice(filled).normalized([x.shape]).attrs;
}

export const slice: Operator<SliceAttrs> = defineOperator<SliceAttrs>("slice", {
  attrs: { axes: axes(), starts: axes(SLICE_BOUND), ends: axes(SLICE_BOUND) },
  arity: [1, 4],
  shape(attrs, [x, ...given]) {
    if (given.length === 0) return sliceView(attrs, x).shape;
    const empty = INPUT_ORDER.filter((key) => attrs[key].length === 0);
    if (empty.length !== given.length) {
      fail(`${given.length + 1} inputs need exactly ${given.length} attributes left empty`);
    }
    const cut = (axis: number): boolean => attrs.axes.length === 0 || attrs.axes.includes(axis);
    const dims = x.lens.map((len, axis) => ({ min: cut(axis) ? 0 : len, max: len }));
    return Shape.dynamic(x.type, dims);
  },
  view: sliceView,
  compute(attrs, args) {
    const bounds = args.length > 1 ? withInputs(attrs, args) : attrs;
    const { shape, offset } = sliceView(bounds, args[0].shape);
    return args[0].view(shape, offset);
  },
});

export const reverse = defineOperator("reverse", {
  attrs: { axes: axes() },
  arity: 1,
  shape: (_, [x]) => x.asStandard(),
  compute({ axes }, [x], { shape }) {
    const { lens, strides } = shape;
    return x.take(lens, (position) =>
      axes.reduce((source, axis) => {
        const index = Math.floor(position / strides[axis]) % lens[axis];
        return source + (lens[axis] - 1 - 2 * index) * strides[axis];
      }, position),
    );
  },
});

/** Every `steps[i]`th element along `axes[i]`. */
export const step = viewOperator("step", { axes: axes(), steps: ints() }, ({ axes, steps }, x) => {
  if (steps.length !== axes.length || steps.some((it) => it < 1)) {
    fail("each axis needs a step of 1 or more");
  }
  const stepOn = (axis: number): number => steps[axes.indexOf(axis)] ?? 1;
  const lens = x.lens.map((len, axis) => ceilDiv(len, stepOn(axis)));
  const strides = x.strides.map((stride, axis) => stride * stepOn(axis));
  return new Shape(x.type, lens, strides);
});
