/** Puts quantize/dequantize pairs on the operands of products, with scales that were calibrated. */
import { Argument } from "../../ir/argument.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Literal, uniqueStorageKey } from "../../ir/literal.ts";
import { Shape } from "../../ir/shape.ts";
import { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { eliminateDeadCode } from "../../passes/dead-code.ts";
import { defineRecordedPass } from "../../passes/recorded.ts";
import { fail } from "../../util/errors.ts";
import { memo } from "../../util/lists.ts";
import { asBoolean, asCount, asFields, asList, asString } from "../../util/untrusted.ts";
import { type Grid, roundWeights, type WeightFormat, weightScales } from "../grid.ts";
import { scaleRows } from "../smoothing.ts";
import { type Product, productsOf } from "./products.ts";

const FLOAT = "float_type";

/** How one activation is quantized, and for which products. */
export interface Activation extends Grid {
  readonly products: readonly string[];
  /** See `Smoothing`. */
  readonly factors: Float32Array | null;
}

export interface Scheme {
  readonly type: WeightFormat["type"];
  readonly perChannel: boolean;
  readonly activations: readonly Activation[];
}

export const quantizeProducts = defineRecordedPass<Scheme>("quantize_products", {
  parse(data) {
    const { type, perChannel, activations } = asFields(data, "its data");
    if (type !== "int8_type" && type !== "fp8e4m3fn_type") return fail("its type is not known");
    return {
      type,
      perChannel: asBoolean(perChannel, "perChannel"),
      activations: asList(activations, "activations").map(parseActivation),
    };
  },
  apply(module, scheme) {
    const planned = new Map(
      scheme.activations.flatMap((it) => it.products.map((key) => [key, it] as const)),
    );
    const rounded = new Map<Activation, Map<Instruction, Instruction>>();
    for (const product of productsOf(module)) {
      const activation = planned.get(product.key);
      if (!activation || !suits(activation, product)) continue;
      const { ins } = product;
      const b = new Builder(module, ins);
      const shared = memo(rounded, activation, () => new Map<Instruction, Instruction>());
      const x = memo(shared, ins.inputs[0], () => roundTrip(b, ins.inputs[0], activation, scheme));
      const w = b.broadcast(dequantizedWeights(b, product, activation, scheme), ins.inputs[1].lens);
      module.replaceUses(ins, b.convert(b.apply(ins.op, x, w), ins.type));
    }
    eliminateDeadCode(module);
  },
});

function parseActivation(data: unknown): Activation {
  const { products, scale, zeroPoint, factors } = asFields(data, "an activation");
  const isPositive = (it: unknown): it is number =>
    typeof it === "number" && it > 0 && it < Infinity;
  if (!isPositive(scale)) return fail("a scale must be a positive number");
  if (factors && !(factors instanceof Float32Array && factors.every(isPositive))) {
    fail("smoothing factors must be positive float32 values");
  }
  return {
    products: asList(products, "products").map((key) => asString(key, "a product's name")),
    scale,
    zeroPoint: asCount(zeroPoint, "a zero point"),
    factors: factors instanceof Float32Array ? factors : null,
  };
}

/** A slice of weights may follow the input's shape, and then no longer match its factors. */
function suits({ factors }: Activation, { ins, weights }: Product): boolean {
  const { ndim, lens } = weights.shape;
  return !factors || (ins.is(ops.dot) && ndim === 2 && lens[0] === factors.length);
}

function roundTrip(
  b: Builder,
  x: Instruction,
  { scale, zeroPoint, factors }: Activation,
  { type }: Scheme,
): Instruction {
  const wide = b.convert(x, FLOAT);
  const reciprocals = factors?.map((factor) => 1 / factor);
  const smooth = reciprocals ? b.mul(wide, b.tensor(FLOAT, reciprocals)) : wide;
  const grid = [
    b.scalar(FLOAT, scale, x.lens),
    b.scalar(type === "int8_type" ? "uint8_type" : type, zeroPoint, x.lens),
  ];
  return b.apply(ops.dequantizeLinear(), b.apply(ops.quantizeLinear(), smooth, ...grid), ...grid);
}

/** Each replay must give a target the same literals, for it to share their packed forms. */
const quantized = new WeakMap<Activation, Map<string, [steps: Literal, scales: Literal]>>();

function dequantizedWeights(
  b: Builder,
  { ins, weights }: Product,
  activation: Activation,
  { type, perChannel }: Scheme,
): Instruction {
  const outputAxis = ins.is(ops.dot) ? weights.shape.ndim - 1 : 0;
  const format = { type, axis: perChannel ? outputAxis : undefined };
  const known = memo(quantized, activation, () => new Map<string, [Literal, Literal]>());
  const literals = memo(known, weights.key, () => derive(weights, activation.factors, format));
  return b.apply(ops.dequantizeLinear(), ...literals.map((literal) => b.literal(literal)));
}

function derive(
  weights: Literal,
  factors: Float32Array | null,
  format: WeightFormat,
): [Literal, Literal] {
  const { lens } = weights.shape;
  const smoothed = (it: Argument): Argument => (factors ? scaleRows(it, factors) : it);
  const values = weightScales(smoothed(weights.argument()), format);
  const shape = new Shape(
    FLOAT,
    lens.map((len, axis) => (axis === format.axis ? len : 1)),
  );
  const steps = Literal.derived(
    weights.shape.withType(format.type),
    `quantize${uniqueStorageKey()}`,
    [weights],
    ([it]) => roundWeights(smoothed(it), values, format),
  );
  return [steps, Literal.of(new Argument(shape, values)).view(shape.broadcastTo(lens))];
}
