/** Which of a model's operators we have. */
import { publicKeys, refuseUnknown } from "../shared/reader/support.ts";
import { type Graph, type Node, subgraphsOf } from "./graph.ts";
import { ONNX_OPERATORS } from "./operators/index.ts";

export const OPERATOR_KEYS = publicKeys(ONNX_OPERATORS);

const KNOWN = new Set(OPERATOR_KEYS);

/** Kinds of operator that are left out on purpose, by `domain::name`. */
const OUT_OF_SCOPE: readonly (readonly [RegExp, string])[] = [
  [/^ai\.onnx\.ml::/, "classical machine learning"],
  [/^ai\.onnx(\.preview)?\.training::/, "training"],
  [/^::(String\w+|RegexFullMatch|TfIdfVectorizer)$/, "text processing"],
  [/^::ImageDecoder$/, "image decoding"],
];

/** Their vendors have put these in one domain after another. */
const IN_ANY_DOMAIN = new Set(["DynamicScale", "MXFixNeuron", "MXQuantizeDequantize"]);

/** The node's key in the operator table. Older tools write other domains' operators with none. */
export function operatorKey({ domain, opType }: Node): string | undefined {
  const key = domain && !IN_ANY_DOMAIN.has(opType) ? `${domain}::${opType}` : opType;
  if (KNOWN.has(key)) return key;
  return domain ? undefined : OPERATOR_KEYS.find((known) => known.endsWith(`::${opType}`));
}

export function checkOperators(main: Graph): void {
  const graphs = new Set([main]);
  for (const graph of graphs) {
    for (const subgraph of graph.nodes.flatMap(subgraphsOf)) graphs.add(subgraph);
  }
  const nodes = [...graphs].flatMap((graph) => graph.nodes);
  refuseUnknown(nodes.filter((node) => !operatorKey(node)).map(describeOperator));
}

function describeOperator({ domain, opType, version }: Node): string {
  const kind = OUT_OF_SCOPE.find(([pattern]) => pattern.test(`${domain}::${opType}`))?.[1];
  const reason = kind ? `; ${kind} is not supported` : "";
  return `${opType} (domain ${domain || "ai.onnx"}, opset ${version}${reason})`;
}
