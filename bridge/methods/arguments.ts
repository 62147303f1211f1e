import { createArgument, fillArgument, generateArgument } from "../../core/api/graph.ts";
import type { Argument } from "../../core/ir/argument.ts";
import type { Scalar } from "../../core/ir/dtype.ts";
import type { Shape } from "../../core/ir/shape.ts";
import type { Methods } from "../method.ts";

export const argumentMethods: Methods = {
  generateArgument: (_, shape: Shape, seed: Scalar) => generateArgument(shape, seed),
  fillArgument: (_, shape: Shape, value: Scalar) => fillArgument(shape, value),
  createArgument: (_, shape: Shape, values: Argument) => createArgument(shape, values.values()),
};
