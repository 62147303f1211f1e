import type { OperatorTable } from "../../../node.ts";
import { integerOperators } from "./integer.ts";
import { layerOperators } from "./layers.ts";
import { linearOperators } from "./linear.ts";
import { microscalingOperators } from "./microscaling.ts";
import { qlinearOperators } from "./qlinear.ts";
import { weightOperators } from "./weights.ts";

export const quantizedOperators: OperatorTable = {
  ...linearOperators,
  ...qlinearOperators,
  ...integerOperators,
  ...layerOperators,
  ...weightOperators,
  ...microscalingOperators,
};
