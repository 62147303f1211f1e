/** Operators that stand for memory, or that look at its bytes in another way. */
import { Argument } from "../../ir/argument.ts";
import { bytesOf, viewAs } from "../../ir/dtype.ts";
import { defineOperator } from "../../ir/operation.ts";
import { openAxis, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { repeat } from "../../util/lists.ts";
import { dtype, int, optional, shape } from "../attributes.ts";
import { lensFrom, listLength } from "./define.ts";

function checkStatic(given: Shape): Shape {
  return given.dynamic ? fail("the shape must be static") : given;
}

/** Zeros, of a static `shape` or of the lengths that the input holds. */
export const allocate = defineOperator("allocate", {
  attrs: { shape: optional(shape()), buf_type: optional(dtype()) },
  arity: [0, 1],
  shape({ shape, buf_type }, [dims]) {
    if (shape && buf_type) fail("takes shape or buf_type, and not both");
    if (!dims) return checkStatic(shape ?? fail("needs a shape, or an input that holds lengths"));
    const rank = listLength(dims);
    if (buf_type) return Shape.dynamic(buf_type, repeat(openAxis(), rank));
    if (shape?.dynDims?.length === rank) return shape;
    return fail(`an input of ${rank} lengths needs buf_type, or a dynamic shape of that rank`);
  },
  compute: (_, [dims], { shape }) => Argument.zeros(dims ? shape.withLens(lensFrom(dims)) : shape),
});

/** A placeholder for a value of `shape`. */
export const outline = defineOperator("outline", {
  attrs: { shape: shape() },
  arity: 0,
  shape: ({ shape }) => checkStatic(shape),
  compute: ({ shape }) => Argument.zeros(shape),
});

/** `shape`, laid over the bytes of `x` in row-major order from `offset` on. */
function overlaid(x: Argument, shape: Shape, offset: number): Argument {
  const bytes = bytesOf(x.contiguous().data).slice(offset, offset + shape.bytes);
  return new Argument(shape, viewAs(shape.type, bytes));
}

function checkOverlay(x: Shape, shape: Shape, offset: number): Shape {
  const { bytes } = x.asStandard();
  if (shape.subShapes) fail("the shape must not be a tuple");
  if (offset >= 0 && offset + checkStatic(shape).bytes <= bytes) return shape;
  return fail(`${shape.bytes} bytes at offset ${offset} do not lie within the input's ${bytes}`);
}

/** `offset` counts bytes. */
export const load = defineOperator("load", {
  attrs: { shape: shape(), offset: int(0) },
  arity: 1,
  shape: ({ shape, offset }, [x]) => checkOverlay(x, shape, offset),
  compute: ({ shape, offset }, [x]) => overlaid(x, shape, offset),
});

export const asShape = defineOperator("as_shape", {
  attrs: { shape: shape() },
  arity: 1,
  shape: ({ shape }, [x]) => checkOverlay(x, shape, 0),
  compute: ({ shape }, [x]) => overlaid(x, shape, 0),
});
