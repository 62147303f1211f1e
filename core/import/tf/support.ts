/** Which of a graph's operators we have. */

import { fail } from "../../util/errors.ts";
import { publicKeys, refuseUnknown } from "../shared/reader/support.ts";
import { FREEZE_VARIABLES } from "./file/read.ts";
import { CALLS } from "./functions.ts";
import { describeNode, type Node } from "./graph.ts";
import { TF_OPERATORS } from "./operators/index.ts";
import { RESOURCE_TYPE } from "./types.ts";

/** The reader itself turns these into literals and parameters. */
const LEAVES = ["Const", "Placeholder", "PlaceholderV2"];

export const OPERATOR_NAMES = [
  ...LEAVES,
  "Switch",
  "Merge",
  ...CALLS,
  ...publicKeys(TF_OPERATORS),
].sort();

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
  [/PartitionedCall$/, "The function that is called is missing from the graph's library."],
  [
    /^(Stateless)?If$/,
    "Freeze with lower_control_flow=True, which turns an If into Switch and Merge.",
  ],
];

function isVariable({ op, attributes }: Node): boolean {
  return VARIABLES.test(op) || attributes.get("dtype")?.type === RESOURCE_TYPE;
}

export function checkOperators(nodes: readonly Node[]): void {
  const variable = nodes.find(isVariable);
  if (variable) {
    const cure = `${FREEZE_VARIABLES}, or with convert_variables_to_constants_v2`;
    fail(`the graph still has variables, such as ${describeNode(variable)}: ${cure}`);
  }
  const isKnown = (op: string): boolean => LEAVES.includes(op) || Object.hasOwn(TF_OPERATORS, op);
  const missing = nodes.map(({ op }) => op).filter((op) => !isKnown(op));
  const advice = ADVICE.filter(([kind]) => missing.some((op) => kind.test(op))).map((it) => it[1]);
  refuseUnknown(missing, advice);
}
