import { createArgument, fillArgument, generateArgument } from "../../core/api/graph.ts";
import * as is from "../kinds.ts";
import { type Methods, method } from "../method.ts";

export const argumentMethods: Methods = {
  generateArgument: method([is.shape, is.scalar], (_, shape, seed) =>
    generateArgument(shape, seed),
  ),
  fillArgument: method([is.shape, is.scalar], (_, shape, value) => fillArgument(shape, value)),
  createArgument: method([is.shape, is.hostTensor], (_, shape, values) =>
    createArgument(shape, values.values()),
  ),
};
