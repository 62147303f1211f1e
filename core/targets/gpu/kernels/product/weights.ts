/** Constant operands, laid out once for the kernels that read them. */
import { Argument } from "../../../../ir/argument.ts";
import { type DType, viewAs } from "../../../../ir/dtype.ts";
import type { Literal } from "../../../../ir/literal.ts";
import { type Lens, Shape } from "../../../../ir/shape.ts";
import { roundUp } from "../../../../util/lists.ts";
import { Tensor } from "../../../lowering/tensor.ts";
import type { GpuLowering } from "../../lowering.ts";
import { isVectorized } from "../../wgsl/access.ts";
import { broadcastTo } from "../operands.ts";

function inWholeVectors(type: DType, lens: Lens): Shape {
  return new Shape(type, lens.with(-1, roundUp(lens[lens.length - 1], 4)));
}

/**
 * A row-major tensor whose rows are padded to whole vectors. `source` is written into it, at the
 * strides that `sourceStrides` makes of the tensor's own.
 */
function withPaddedRows(
  type: DType,
  lens: Lens,
  source: Literal,
  sourceStrides: (own: Lens) => Lens,
): Tensor {
  const padded = inWholeVectors(type, lens);
  const target = new Shape(source.shape.type, source.shape.lens, sourceStrides(padded.strides));
  return Tensor.ofConstant(padded.cropped(lens), {
    key: `rows of ${type} ${source.key}`,
    bytes: padded.bytes,
    fill: (bytes) => new Argument(target, viewAs(target.type, bytes)).assign(source.argument()),
  });
}

/** The tensor with its last axis readable by vectors, if it is constant. */
export function packRows(lowering: GpuLowering, tensor: Tensor): Tensor {
  const { shape, literal } = tensor.view(tensor.shape.unbroadcast());
  if (!literal || isVectorized(tensor, shape.ndim - 1)) return tensor;
  const packed = withPaddedRows(shape.type, shape.lens, literal, (strides) => strides);
  const fits = lowering.fits(new Shape(shape.type, [packed.shape.span + 4]));
  return fits ? broadcastTo(packed, tensor.lens) : tensor;
}

/** A constant [..., depth, columns] of bytes, as words that each hold four steps of the depth. */
export function packBytes(tensor: Tensor): Tensor {
  const [depth, columns] = tensor.lens.slice(-2);
  const outer = tensor.shape.unbroadcast().lens.slice(0, -2);
  const distinct = tensor.view(tensor.shape.cropped([...outer, depth, columns]));
  const { literal } = distinct.reshape([...outer, depth / 4, 4, columns]) as Tensor;
  const inBytes = (strides: Lens): Lens => strides.map((it) => it * 4).toSpliced(-1, 0, 1);
  const lens = [...outer, depth / 4, columns];
  const packed = withPaddedRows("uint32_type", lens, literal as Literal, inBytes);
  return broadcastTo(packed, tensor.lens.with(-2, depth / 4));
}

/** Floats that were widened from half, as halves again. Undefined for any others. */
export function packHalves(tensor: Tensor): Tensor | undefined {
  const { shape, literal } = tensor.view(tensor.shape.unbroadcast());
  const repeatsColumns = shape.lens.at(-1) !== tensor.lens.at(-1);
  if (literal?.storage.exactIn !== "half_type" || repeatsColumns) return undefined;
  const padded = inWholeVectors("half_type", shape.lens);
  const rows = padded.cropped(shape.lens);
  const packed = Tensor.ofConstant(new Shape("uint32_type", rows.lens, rows.strides), {
    key: `halves of ${literal.key}`,
    bytes: padded.bytes,
    fill(bytes) {
      const halves = Argument.from(rows, literal.argument().values());
      new Argument(rows, viewAs(rows.type, bytes)).assign(halves);
    },
  });
  return broadcastTo(packed, tensor.lens);
}
