/** What each macro expands to. Like a model's operators, they are written against static shapes. */
import type { ModelNode, OperatorImporter } from "../../import/node.ts";
import { ONNX_OPERATORS } from "../../import/onnx/operators/index.ts";
import { applyScaling } from "../../import/onnx/operators/quantized/scaling.ts";
import { geluErf, geluTanh, swish } from "../../import/shared/activations.ts";
import { addBias } from "../../import/shared/channels.ts";
import { iota } from "../../import/shared/constants.ts";
import { gemm } from "../../import/shared/gemm.ts";
import { tile } from "../../import/shared/layout.ts";
import { batchNorm } from "../../import/shared/normalization.ts";
import { type DType, isFloat, parseType, TYPES } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { broadcastLens } from "../../ir/shape.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { makeOp } from "../../ops/registry.ts";
import { fail } from "../../util/errors.ts";
import { repeat } from "../../util/lists.ts";

export interface MacroDefinition {
  readonly options: readonly string[];
  readonly expand: OperatorImporter;
  readonly outputs?: number;
}

/** The type in which C++ would do arithmetic on both. */
function commonType(a: DType, b: DType): DType {
  if (a === b) return a;
  if (isFloat(a) !== isFloat(b)) return isFloat(a) ? a : b;
  const [x, y] = [TYPES[a], TYPES[b]];
  const wider = x.bits > y.bits || (x.bits === y.bits && x.kind === "unsigned") ? a : b;
  if (isFloat(a)) return x.bits === y.bits ? "float_type" : wider;
  return TYPES[wider].bits < 32 ? "int32_type" : wider;
}

function promoted(b: Builder, inputs: readonly Instruction[]): Instruction[] {
  const type = inputs.map((input) => input.type).reduce(commonType);
  return inputs.map((input) => b.convert(input, type));
}

function binary(name: string): MacroDefinition {
  return {
    options: ["broadcasted_axis"],
    expand(node, b) {
      const [x, y] = promoted(b, [node.input(0), node.input(1)]);
      if (!node.has("broadcasted_axis")) return b.map(makeOp(name), x, y);
      const along = ops.broadcast({ axis: node.number("broadcasted_axis"), out_lens: x.lens });
      return b.apply(makeOp(name), x, b.apply(along, y));
    },
  };
}

function convolution(name: string): MacroDefinition {
  return {
    options: ["auto_pad", "paddings", "strides", "dilations", "group", "padding_mode"],
    expand(node, b) {
      const [x, weights] = [node.input(0), node.input(1)];
      const perAxis = (option: string, fill: number): readonly number[] => {
        const given = node.numbers(option, []);
        return given.length > 0 ? given : repeat(fill, Math.max(x.ndim - 2, 0));
      };
      const autoPad = node.choice("auto_pad", ["NOTSET", "VALID", "SAME_UPPER", "SAME_LOWER"]);
      const automatic = autoPad.startsWith("SAME") ? autoPad.toLowerCase() : undefined;
      const op = makeOp(name, {
        padding: perAxis("paddings", 0).map((amount) => (autoPad === "NOTSET" ? amount : 0)),
        stride: perAxis("strides", 1),
        dilation: perAxis("dilations", 1),
        group: node.number("group", 1),
        padding_mode: automatic ?? node.number("padding_mode", 0),
      });
      return addBias(b, b.apply(op, x, weights), node.optionalInput(2));
    },
  };
}

function quantDot(node: ModelNode, b: Builder): Instruction {
  const [left, right] = [node.input(0), node.input(1)];
  const matrices = [
    left.ndim === 1 ? b.reshape(left, [1, ...left.lens]) : left,
    right.ndim === 1 ? b.reshape(right, [...right.lens, 1]) : right,
  ];
  const batch = broadcastLens(...matrices.map((it) => it.lens.slice(0, -2)));
  const operands = matrices.map((it) => b.broadcast(it, [...batch, ...it.lens.slice(-2)]));
  const rows = left.lens.slice(-2, -1);
  const columns = right.ndim === 1 ? [] : right.lens.slice(-1);
  return b.reshape(b.apply(makeOp("quant_dot"), ...operands), [...batch, ...rows, ...columns]);
}

function scaling(name: string, options: readonly string[] = []): MacroDefinition {
  return {
    options: ["axis", "block_size", ...options],
    expand(node, b) {
      const { output_type } = node.attrs.attributes;
      const op = makeOp(
        name,
        output_type === undefined ? {} : { out_type: parseType(output_type) },
      );
      const [x, scale] = [node.input(0), node.input(1)];
      const [value, divisor] = name === "quantizelinear" ? promoted(b, [x, scale]) : [x, scale];
      return applyScaling(b, op, value, {
        scale: divisor,
        zeroPoint: node.optionalInput(2),
        axis: node.number("axis", 1),
        blockSize: node.number("block_size", 0),
      });
    },
  };
}

/** The input is {batch, heads, tokens, size}. Positions are each token's, or each sequence's first. */
function rotaryEmbedding(node: ModelNode, b: Builder): Instruction {
  const [x, given, cos, sin] = [0, 1, 2, 3].map((index) => node.input(index));
  if (x.ndim !== 4) fail("the input's axes must be batch, heads, tokens and head size");
  const [batch, , tokens] = x.lens;
  const { elements } = given.shape;
  const positions =
    elements === batch * tokens
      ? b.reshape(given, [batch, tokens])
      : b.add(b.reshape(given, [elements, 1]), iota(b, given.type, tokens));
  const indices = b.convert(b.broadcast(positions, [batch, tokens]), "int64_type");
  const attrs = { ...node.attrs, dialect: "onnx", op_type: "RotaryEmbedding" };
  return node.expansion.defer(attrs, [x, cos, sin, indices]);
}

/** Moves uint8 data into the range of int8. Gives the data, and the data less its zero point. */
function biasUint8(node: ModelNode, b: Builder): Instruction[] {
  const [data, bias] = [node.input(0), node.input(1)];
  const unsigned = data.type === "uint8_type";
  const signed = (it: Instruction): Instruction =>
    unsigned ? b.convert(b.sub(b.convert(it, "int32_type"), 128), "int8_type") : it;
  const shifted = signed(data);
  if (node.flag("has_bias")) return [shifted, b.sub(shifted, signed(bias))];
  return [shifted, unsigned ? shifted : bias];
}

/** A macro that means what an ONNX operator means, with options named as its attributes are. */
function likeOnnx(opType: string, ...options: string[]): MacroDefinition {
  return { options, expand: (node, b) => ONNX_OPERATORS[opType](node, b) };
}

const BINARY = [
  ...["add", "sub", "mul", "div", "pow", "prelu", "sqdiff"],
  ...["logical_and", "logical_or", "logical_xor", "bitwise_and"],
];

export const MACROS: Readonly<Record<string, MacroDefinition>> = {
  ...Object.fromEntries(BINARY.map((name) => [name, binary(name)])),
  batchnorm: {
    options: ["epsilon"],
    expand(node, b) {
      const [x, scale, bias, mean, variance] = [0, 1, 2, 3, 4].map((index) => node.input(index));
      return batchNorm(b, x, { scale, bias, mean, variance }, node.number("epsilon", 1e-5));
    },
  },
  bias_uint8: { options: ["has_bias"], expand: biasUint8, outputs: 2 },
  celu: likeOnnx("Celu", "alpha"),
  clip: {
    options: [],
    expand(node, b) {
      const bounded = (x: Instruction, op: typeof ops.max, index: number): Instruction => {
        const bound = node.optionalInput(index);
        const absent = !bound || bound.name === "undefined";
        return absent ? x : b.map(op(), ...promoted(b, [x, bound]));
      };
      return bounded(bounded(node.input(0), ops.max, 1), ops.min, 2);
    },
  },
  convolution: convolution("convolution"),
  dequantizelinear: scaling("dequantizelinear"),
  dot: { options: [], expand: (node, b) => b.matmul(node.input(0), node.input(1)) },
  einsum: likeOnnx("Einsum", "equation"),
  gelu_erf: { options: [], expand: (node, b) => geluErf(b, node.input(0)) },
  gelu_quick: {
    options: ["alpha"],
    expand: (node, b) => swish(b, node.input(0), node.number("alpha", 1)),
  },
  gelu_split: likeOnnx("com.microsoft::BiasSplitGelu"),
  // `fast` only chooses between two spellings of one formula.
  gelu_tanh: { options: ["fast"], expand: (node, b) => geluTanh(b, node.input(0)) },
  gemm: {
    options: ["alpha", "beta", "transA", "transB"],
    expand: (node, b) =>
      gemm(b, node.input(0), node.input(1), node.optionalInput(2), {
        alpha: node.number("alpha", 1),
        beta: node.number("beta", 1),
        transposeLeft: node.flag("transA"),
        transposeRight: node.flag("transB"),
      }),
  },
  mean_variance_normalization: likeOnnx("MeanVarianceNormalization", "axes"),
  quant_convolution: convolution("quant_convolution"),
  quant_dot: { options: [], expand: quantDot },
  quantizelinear: scaling("quantizelinear", ["output_type"]),
  rotary_embedding: { options: ["interleaved"], expand: rotaryEmbedding },
  tile: {
    options: ["repeats"],
    expand: (node, b) => tile(b, node.input(0), node.numbers("repeats")),
  },
};
