import { fail } from "../../../util/errors.ts";
import { type OperatorImporter, type OperatorTable, registerOperators } from "../../node.ts";
import { controlOperators } from "./control/index.ts";
import { nnOperators } from "./nn/index.ts";
import { quantizedOperators } from "./quantized/index.ts";
import { tensorOperators } from "./tensor/index.ts";

function forTensorsOnly(importer: OperatorImporter): OperatorImporter {
  return (node, b) => {
    const place = node.operands.findIndex((operand) => operand?.shape.subShapes);
    if (place >= 0) fail(`input ${place} must be a tensor, not a sequence or an empty optional`);
    return importer(node, b);
  };
}

const numeric = Object.entries({ ...tensorOperators, ...nnOperators, ...quantizedOperators });

export const ONNX_OPERATORS: OperatorTable = {
  ...Object.fromEntries(numeric.map(([key, importer]) => [key, forTensorsOnly(importer)])),
  ...controlOperators,
  Identity: tensorOperators.Identity,
};

registerOperators("onnx", ONNX_OPERATORS);
