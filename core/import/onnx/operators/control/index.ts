/** The operators whose inputs may be sequences, optionals or subgraphs. */
import * as ops from "../../../../ops/index.ts";
import type { OperatorTable } from "../../../node.ts";
import { flowOperators } from "./flow.ts";
import { optionalOperators } from "./optional.ts";
import { sequenceOperators } from "./sequence.ts";

export const controlOperators: OperatorTable = {
  ...flowOperators,
  ...optionalOperators,
  ...sequenceOperators,

  // It stands here because it also takes sequences and optionals.
  Identity: (node) => node.input(0),

  /** What the reader leaves for an operator that it was told to skip. */
  "#Unknown"(node, b) {
    const result = b.call(ops.unknown({ op: node.string("op") }), node.inputs, []);
    return node.attrs.outputs.map(() => result);
  },
};
