import { type OperatorTable, registerOperators } from "../../node.ts";
import { controlOperators } from "./control/index.ts";
import { nnOperators } from "./nn/index.ts";
import { quantizedOperators } from "./quantized/index.ts";
import { tensorOperators } from "./tensor/index.ts";

export const ONNX_OPERATORS: OperatorTable = {
  ...tensorOperators,
  ...nnOperators,
  ...controlOperators,
  ...quantizedOperators,
};

registerOperators("onnx", ONNX_OPERATORS);
