/** Which of a graph's operators we have. */
import { fail } from "../../util/errors.ts";
import { FREEZE_VARIABLES } from "./file/read.ts";
import { describeNode, type Node } from "./graph.ts";
import { TF_OPERATORS } from "./operators/index.ts";
import { RESOURCE_TYPE } from "./types.ts";

/** The reader itself turns these into literals and parameters. */
const LEAVES = ["Const", "Placeholder", "PlaceholderV2"];

/** Sorted. The table's keys that start with `#` are the reader's own. */
export const OPERATOR_NAMES = [...LEAVES, "Switch", "Merge", ...Object.keys(TF_OPERATORS)]
  .filter((name) => !name.startsWith("#"))
  .sort();

const VARIABLES = /^(Variable(V2)?|VarHandleOp|ReadVariableOp|ResourceGather)$/;

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /^(Decode|AudioSpectrogram|Mfcc|Parse|Iterator|.*Queue)/,
    "To step over input decoding, name a later node in map_input_dims.",
  ],
  [
    /^(Enter|NextIteration|(Stateless)?While)$/,
    "Loops are not supported: unroll them, or convert the model to ONNX.",
  ],
  [
    /^((Stateful)?PartitionedCall|(Stateless)?If)$/,
    "Functions are not supported: convert_variables_to_constants_v2 inlines them.",
  ],
];

function isVariable({ op, attributes }: Node): boolean {
  return VARIABLES.test(op) || attributes.get("dtype")?.type === RESOURCE_TYPE;
}

/** Names all that are missing at once, so that a user does not meet them one at a time. */
export function checkOperators(nodes: readonly Node[]): void {
  const variable = nodes.find(isVariable);
  if (variable) {
    const cure = `${FREEZE_VARIABLES}, or with convert_variables_to_constants_v2`;
    fail(`the graph still has variables, such as ${describeNode(variable)}: ${cure}`);
  }
  const counts = new Map<string, number>();
  for (const { op } of nodes) {
    if (LEAVES.includes(op) || Object.hasOwn(TF_OPERATORS, op)) continue;
    counts.set(op, (counts.get(op) ?? 0) + 1);
  }
  if (counts.size === 0) return;
  const missing = [...counts.keys()].sort();
  const list = missing.map((op) => `${op} (${counts.get(op)})`).join(", ");
  const advice = ADVICE.filter(([kind]) => missing.some((op) => kind.test(op))).map((it) => it[1]);
  fail([`Unknown operator${counts.size > 1 ? "s" : ""}: ${list}`, ...advice].join("\n"));
}
