/** Every TensorFlow operator that we read, in one table. */

import { type OperatorTable, registerOperators } from "../../node.ts";
import { blockOperators } from "./blocks.ts";
import { elementwiseOperators } from "./elementwise.ts";
import { flowOperators } from "./flow.ts";
import { indexingOperators } from "./indexing.ts";
import { normalizationOperators } from "./normalization.ts";
import { quantizationOperators } from "./quantization.ts";
import { reductionOperators } from "./reductions.ts";
import { resizeOperators } from "./resize.ts";
import { shapeOperators } from "./shapes.ts";
import { slicingOperators } from "./slicing.ts";
import { windowOperators } from "./windows.ts";

export const TF_OPERATORS: OperatorTable = {
  ...blockOperators,
  ...elementwiseOperators,
  ...flowOperators,
  ...indexingOperators,
  ...normalizationOperators,
  ...quantizationOperators,
  ...reductionOperators,
  ...resizeOperators,
  ...shapeOperators,
  ...slicingOperators,
  ...windowOperators,
};

registerOperators("tf", TF_OPERATORS);
