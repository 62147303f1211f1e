/** Every ONNX operator that we read, in one table. */
import { fail } from "../../../util/errors.ts";
import { type OperatorImporter, type OperatorTable, registerOperators } from "../../node.ts";
import { controlOperators } from "./control/index.ts";
import { nnOperators } from "./nn/index.ts";
import { quantizedOperators } from "./quantized/index.ts";
import { tensorOperators } from "./tensor/index.ts";

/** Older and vendor names, each with the operator that reads the same inputs and attributes. */
const ALIASES = {
  DynamicSlice: "Slice",
  Scatter: "ScatterElements",
  SimplifiedLayerNormalization: "RMSNormalization",
  "com.microsoft::DequantizeLinear": "DequantizeLinear",
  "com.microsoft::GatherND": "GatherND",
  "com.microsoft::GridSample": "GridSample",
  "com.microsoft::QLinearConv": "QLinearConv",
  "com.microsoft::QuantizeLinear": "QuantizeLinear",
  "com.microsoft::SimplifiedLayerNormalization": "RMSNormalization",
  "com.microsoft::TransposeMatMul": "com.microsoft::FusedMatMul",
  "com.microsoft::Trilu": "Trilu",
};

function forTensorsOnly(importer: OperatorImporter): OperatorImporter {
  return (node, b) => {
    const place = node.operands.findIndex((operand) => operand?.shape.subShapes);
    if (place >= 0) fail(`input ${place} must be a tensor, not a sequence or an empty optional`);
    return importer(node, b);
  };
}

const numeric = { ...tensorOperators, ...nnOperators, ...quantizedOperators };

export const ONNX_OPERATORS: OperatorTable = {
  ...Object.fromEntries([
    ...Object.entries(numeric).map(([key, importer]) => [key, forTensorsOnly(importer)]),
    ...Object.entries(ALIASES).map(([alias, key]) => [alias, forTensorsOnly(numeric[key])]),
  ]),
  ...controlOperators,
};

registerOperators("onnx", ONNX_OPERATORS);
