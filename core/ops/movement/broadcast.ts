import { defineOperator } from "../../ir/operation.ts";
import { broadcastLens, type Lens, openAxis, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces, repeat } from "../../util/lists.ts";
import { dynamicDimensions, int, ints } from "../attributes.ts";
import { checkMinRank } from "../checks.ts";
import { checkOneElement, lensFrom, listLength, viewOperator } from "./define.ts";

/** By numpy's rule, to `out_lens`; or, given more inputs, to the lengths that all of them share. */
export const multibroadcast = defineOperator("multibroadcast", {
  attrs: { out_lens: ints(), out_dyn_dims: dynamicDimensions() },
  arity: [1, Infinity],
  shape: ({ out_lens }, inputs) =>
    inputs[0].broadcastTo(
      inputs.length > 1 ? broadcastLens(...inputs.map((input) => input.lens)) : out_lens,
    ),
  view: ({ out_lens }, x) => ({ shape: x.broadcastTo(out_lens), offset: 0 }),
  compute: (_, [x], { shape }) => x.view(x.shape.broadcastTo(shape.lens)),
});

function alignedAt(axis: number, x: Shape, lens: Lens): Shape {
  const trailing = lens.length - axis - x.ndim;
  if (axis < 0 || trailing < 0) {
    fail(`${braces(x.lens)} does not fit in ${braces(lens)} at axis ${axis}`);
  }
  const padded = [...x.lens, ...repeat(1, trailing)];
  return new Shape(x.type, padded, [...x.strides, ...repeat(0, trailing)]).broadcastTo(lens);
}

/** With the input's first axis at `axis`, to `out_lens` or to the lengths of a second input. */
export const broadcast = defineOperator("broadcast", {
  attrs: { axis: int(0), out_lens: ints(), out_dyn_dims: dynamicDimensions() },
  arity: [1, 2],
  shape: ({ axis, out_lens }, [x, like]) => alignedAt(axis, x, like ? like.lens : out_lens),
  view: ({ axis, out_lens }, x) => ({ shape: alignedAt(axis, x, out_lens), offset: 0 }),
  compute: ({ axis }, [x], { shape }) => x.view(alignedAt(axis, x.shape, shape.lens)),
});

/** The first input, with the batch axes that both operands of a `dot` share. */
export const broadcastForDot = defineOperator("broadcast_for_dot", {
  attrs: {},
  arity: 2,
  shape(_, inputs) {
    for (const input of inputs) checkMinRank(input, 2);
    const batch = broadcastLens(...inputs.map((input) => input.lens.slice(0, -2)));
    return inputs[0].broadcastTo([...batch, ...inputs[0].lens.slice(-2)]);
  },
  compute: (_, [x], { shape }) => x.view(x.shape.broadcastTo(shape.lens)),
});

/** By numpy's rule, with the lengths that the second input holds. */
export const broadcastWithDims = defineOperator("broadcast_with_dims", {
  attrs: {},
  arity: 2,
  shape: (_, [x, dims]) =>
    Shape.dynamic(x.type, repeat(openAxis(), Math.max(x.ndim, listLength(dims)))),
  compute: (_, [x, dims]) =>
    x.view(x.shape.broadcastTo(broadcastLens(x.shape.lens, lensFrom(dims)))).contiguous(),
});

export const scalar = viewOperator("scalar", { scalar_bcst_dims: ints() }, (attrs, x) => {
  checkOneElement(x, "the input");
  return x.withLens([]).broadcastTo(attrs.scalar_bcst_dims);
});
