import type { OperatorTable } from "../../../node.ts";
import { activationOperators } from "./activations.ts";
import { castOperators } from "./cast.ts";
import { elementwiseOperators } from "./elementwise.ts";
import { indexingOperators } from "./indexing.ts";
import { legacyOperators } from "./legacy.ts";
import { packingOperators } from "./packing.ts";
import { randomOperators } from "./random.ts";
import { reductionOperators } from "./reductions.ts";
import { searchOperators } from "./search.ts";
import { shapeOperators } from "./shapes.ts";
import { slicingOperators } from "./slicing.ts";

export const tensorOperators: OperatorTable = {
  ...activationOperators,
  ...castOperators,
  ...elementwiseOperators,
  ...indexingOperators,
  ...legacyOperators,
  ...packingOperators,
  ...randomOperators,
  ...reductionOperators,
  ...searchOperators,
  ...shapeOperators,
  ...slicingOperators,
};
