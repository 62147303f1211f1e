/** Which of a model's operators we have. */
import { fail } from "../../util/errors.ts";
import { type Graph, type Node, subgraphsOf } from "./graph.ts";
import { ONNX_OPERATORS } from "./operators/index.ts";

/** The table's keys, but for those that start with `#`, which only the reader itself uses. */
export const OPERATOR_KEYS = Object.keys(ONNX_OPERATORS).filter((key) => !key.startsWith("#"));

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

/** Names all that are missing at once, so that a user does not meet them one at a time. */
export function checkOperators(main: Graph): void {
  const counts = new Map<string, number>();
  const graphs = new Set([main]);
  for (const graph of graphs) {
    for (const node of graph.nodes) {
      for (const subgraph of subgraphsOf(node)) graphs.add(subgraph);
      if (operatorKey(node)) continue;
      const description = describeOperator(node);
      counts.set(description, (counts.get(description) ?? 0) + 1);
    }
  }
  const lines = [...counts].map(([it, count]) => `${it}: ${count} node${count > 1 ? "s" : ""}`);
  if (lines.length === 1) fail(`Unknown operator: ${lines[0]}`);
  if (lines.length > 1) fail(`Unknown operators:\n  ${lines.sort().join("\n  ")}`);
}

function describeOperator({ domain, opType, version }: Node): string {
  const kind = OUT_OF_SCOPE.find(([pattern]) => pattern.test(`${domain}::${opType}`))?.[1];
  const reason = kind ? `; ${kind} is not supported` : "";
  return `${opType} (domain ${domain || "ai.onnx"}, opset ${version}${reason})`;
}
