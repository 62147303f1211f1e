import type { OperatorTable } from "../../../node.ts";
import { activationOperators } from "./activations.ts";
import { castOperators } from "./cast.ts";
import { elementwiseOperators } from "./elementwise.ts";
import { indexingOperators } from "./indexing.ts";
import { reductionOperators } from "./reductions.ts";
import { shapeOperators } from "./shapes.ts";
import { slicingOperators } from "./slicing.ts";

export const tensorOperators: OperatorTable = {
  ...activationOperators,
  ...castOperators,
  ...elementwiseOperators,
  ...indexingOperators,
  ...reductionOperators,
  ...shapeOperators,
  ...slicingOperators,
};
