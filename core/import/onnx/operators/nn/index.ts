import type { OperatorTable } from "../../../node.ts";
import { convolutionOperators } from "./convolution.ts";
import { linearOperators } from "./linear.ts";
import { normalizationOperators } from "./normalization.ts";
import { poolingOperators } from "./pooling.ts";

export const nnOperators: OperatorTable = {
  ...convolutionOperators,
  ...linearOperators,
  ...normalizationOperators,
  ...poolingOperators,
};
