import { test } from "uvu";
import * as ops from "../../core/ops/index.ts";
import { decomposeOps, dropCopy, dropIdentity } from "../../core/passes/simplify/clean-up.ts";
import * as concats from "../../core/passes/simplify/concats.ts";
import * as views from "../../core/passes/simplify/views.ts";
import { f32 } from "../support/graphs.ts";
import { cases, expectRewrite } from "./support.ts";

// Unequal lengths expose swapped axes.
const { rewrites, keeps } = cases(test, { x: f32(2, 3, 4), y: f32(2, 5, 4), square: f32(3, 3) });
const justX = (_, { x }) => x;

rewrites("an identity goes", dropIdentity, (b, { x, y }) => b.apply(ops.identity(), x, y), justX);
rewrites("a copy goes", dropCopy, (b, { x }) => b.apply(ops.contiguous(), x), justX);

rewrites(
  "lengths given by an operand become an attribute",
  decomposeOps,
  (b, { x }) => b.apply(ops.reshape(), x, b.transpose(x, [2, 1, 0])),
  (b, { x }) => b.reshape(x, [4, 3, 2]),
);

rewrites(
  "a lazy reshape is a reshape",
  decomposeOps,
  (b, { x }) => b.apply(ops.reshapeLazy({ dims: [0, -1] }), x),
  (b, { x }) => b.reshape(x, [2, 12]),
);

rewrites(
  "work with no elements goes",
  views.dropEmpty,
  (b, { x }) => b.apply(ops.exp(), b.slice(x, 1, 2, 2)),
  (b) => b.tensor("float_type", [], [2, 0, 4]),
);

rewrites(
  "a slice of everything goes",
  views.dropIdleView,
  (b, { x }) => b.apply(ops.slice({ axes: [1], starts: [-9], ends: [9] }), x),
  justX,
);
keeps("a square's transpose stays", views.dropIdleView, (b, { square }) =>
  b.transpose(square, [1, 0]),
);

rewrites(
  "reshapes of any spelling merge",
  views.mergeReshapes,
  (b, { x }) => b.apply(ops.unsqueeze({ axes: [0] }), b.apply(ops.flatten({ axis: 2 }), x)),
  (b, { x }) => b.reshape(x, [1, 6, 4]),
);

rewrites(
  "transposes compose in order",
  views.mergeTransposes,
  (b, { x }) => b.transpose(b.transpose(x, [1, 0, 2]), [0, 2, 1]),
  (b, { x }) => b.transpose(x, [1, 2, 0]),
);

rewrites(
  "broadcasts merge",
  views.mergeBroadcasts,
  (b, { x }) => b.broadcast(b.broadcast(x, [1, 2, 3, 4]), [5, 2, 3, 4]),
  (b, { x }) => b.broadcast(x, [5, 2, 3, 4]),
);

const turned = (b, x) => b.transpose(b.reshape(x, [6, 4]), [1, 0]);
rewrites(
  "a transpose between reshapes that undo each other",
  views.mergeReshapesAcrossTranspose,
  (b, { x }) => b.reshape(turned(b, x), [4, 2, 3]),
  (b, { x }) => b.transpose(x, [2, 0, 1]),
);
keeps(
  "a reshape that joins transposed axes stays",
  views.mergeReshapesAcrossTranspose,
  (b, { x }) => b.reshape(turned(b, x), [2, 12]),
);

rewrites(
  "slices merge",
  views.mergeSlices,
  (b, { x }) => b.slice(b.slice(b.slice(x, 2, 1, 4), 1, 1, 2), 2, -2, 9),
  (b, { x }) => b.apply(ops.slice({ axes: [2, 1], starts: [2, 1], ends: [4, 2] }), x),
);

const gathered =
  (index, lens) =>
  (b, { x }) =>
    b.apply(ops.gather({ axis: 1 }), x, b.scalar("int64_type", index, lens));
rewrites("a gather of one index is a view", views.gatherToSlice, gathered(-1, []), (b, { x }) =>
  b.reshape(b.slice(x, 1, 2, 3), [2, 4]),
);
keeps("an index out of range stays", views.gatherToSlice, gathered(3, []));
keeps("a repeated index stays", views.gatherToSlice, gathered(1, [2]));

test("an empty part leaves a concat", () =>
  expectRewrite(
    concats.dropEmptyParts,
    { x: f32(2, 3), past: f32(2, 0) },
    (b, { x, past }) => b.concat([past, x], 1),
    justX,
  ));

rewrites(
  "nested concats flatten",
  concats.flattenConcats,
  (b, { x, y }) => b.concat([y, b.concat([x, y], 1)], 1),
  (b, { x, y }) => b.concat([y, x, y], 1),
);
keeps("a concat on another axis stays", concats.flattenConcats, (b, { x }) =>
  b.concat([b.concat([x, x], 0), b.concat([x, x], 0)], 1),
);
keeps("a concat with another user stays", concats.flattenConcats, (b, { x, y }) => {
  const inner = b.concat([x, y], 1);
  return [b.concat([y, inner], 1), inner];
});

const extending = { name: "extend-concat", apply: concats.extendConcats };
rewrites(
  "a concat extends the one before it",
  extending,
  (b, { x, y }) => [b.concat([x, y], 1), b.concat([x, y, x], 1), b.concat([x, y, x, y], 1)],
  (b, { x, y }) => {
    const two = b.concat([x, y], 1);
    const three = b.concat([two, x], 1);
    return [two, three, b.concat([three, y], 1)];
  },
);
keeps("but not a later one", extending, (b, { x, y }) => [
  b.concat([x, y, x], 1),
  b.concat([x, y], 1),
]);
keeps("nor one of another order or axis", extending, (b, { x, y }) => [
  b.concat([y, x], 1),
  b.concat([x, x], 0),
  b.concat([x, y, x], 1),
  b.concat([x, x, x], 1),
]);

rewrites(
  "neighbouring slices join",
  concats.joinSlices,
  (b, { y }) => b.concat([b.slice(y, 1, 1, 2), b.slice(y, 1, 2, 4)], 1),
  (b, { y }) => b.slice(y, 1, 1, 4),
);
keeps("slices with a gap stay", concats.joinSlices, (b, { y }) =>
  b.concat([b.slice(y, 1, 0, 1), b.slice(y, 1, 2, 4)], 1),
);
keeps("slices of two values stay", concats.joinSlices, (b, { x, y }) =>
  b.concat([b.slice(x, 1, 0, 2), b.slice(y, 1, 2, 4)], 1),
);
keeps("slices joined along another axis stay", concats.joinSlices, (b, { x }) =>
  b.concat([b.slice(x, 2, 0, 2), b.slice(x, 2, 2, 4)], 1),
);

const ofConcat =
  (axis, start, end) =>
  (b, { x, y }) =>
    b.slice(b.concat([x, y], 1), axis, start, end);
rewrites("a slice within one part reads it", concats.sliceOfConcat, ofConcat(1, 4, 8), (b, { y }) =>
  b.slice(y, 1, 1, 5),
);
keeps("a slice across parts stays", concats.sliceOfConcat, ofConcat(1, 2, 4));
keeps("a slice on another axis stays", concats.sliceOfConcat, ofConcat(2, 0, 2));

test.run();
