/** TensorFlow's tensors as literals. */
import { Argument } from "../../../ir/argument.ts";
import { isBigInt, type Scalar, TYPES, type TypedArray, viewAs } from "../../../ir/dtype.ts";
import { Literal } from "../../../ir/literal.ts";
import type { Shape } from "../../../ir/shape.ts";
import { fail } from "../../../util/errors.ts";
import { shapeWithinLimits } from "../../shared/reader/limits.ts";
import { elementTypeOf } from "../types.ts";
import { type Int64, lensOf, type Tensor } from "./proto.ts";

export function readTensor(tensor: Tensor): Literal {
  const shape = shapeWithinLimits(elementTypeOf(tensor.dtype), lensOf(tensor.shape));
  if (tensor.content.length > 0) return Literal.of(new Argument(shape, contentOf(tensor, shape)));
  const listed = listedValues(tensor, shape);
  const count = listed.length;
  if (count > shape.elements) fail(`it has ${count} values, but its shape holds ${shape.elements}`);
  if (count === shape.elements) return Literal.of(new Argument(shape, listed));
  // A short list goes on with its last value, and an empty one means zeros.
  if (count <= 1) {
    const scalar = shape.withLens([]);
    const one = Literal.of(count === 1 ? new Argument(scalar, listed) : Argument.zeros(scalar));
    return one.view(scalar.broadcastTo(shape.lens));
  }
  const head = Literal.of(new Argument(shape.withLens([count]), listed));
  return Literal.derived(shape, `extend ${shape.key}`, [head], ([values]) =>
    values.take(shape.lens, (position) => Math.min(position, count - 1)),
  );
}

function contentOf({ content }: Tensor, { type, bytes }: Shape): TypedArray {
  if (content.length !== bytes) {
    fail(`it has ${content.length} bytes of data, but its shape needs ${bytes}`);
  }
  // The copy is aligned, and lets the file's bytes go.
  const copy = new Uint8Array(content);
  return type === "bool_type" ? copy.map((byte) => Math.min(byte, 1)) : viewAs(type, copy);
}

function listedValues(tensor: Tensor, { type }: Shape): TypedArray {
  const lists: Partial<Record<Shape["type"], readonly (Int64 | boolean)[]>> = {
    float_type: tensor.floats,
    double_type: tensor.doubles,
    half_type: tensor.halves,
    bf16_type: tensor.halves,
    bool_type: tensor.bools,
    int64_type: tensor.int64s,
    uint32_type: tensor.uint32s,
    uint64_type: tensor.uint64s,
  };
  const list = lists[type] ?? tensor.ints;
  const data = new TYPES[type].array(list.length);
  const convert: (value: Int64 | boolean) => Scalar = isBigInt(type)
    ? (value) => BigInt(String(value))
    : Number;
  for (let i = 0; i < list.length; i++) data[i] = convert(list[i]);
  return data;
}
