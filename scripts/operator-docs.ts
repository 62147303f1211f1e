/** Writes docs/operators.md from the registries: `npx tsx scripts/operator-docs.ts`. */
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { OPERATOR_KEYS } from "../core/import/onnx/support.ts";
import type { Operator } from "../core/ir/operation.ts";
import { findOperator, operatorNames } from "../core/ops/registry.ts";

export const PAGE = fileURLToPath(new URL("../docs/operators.md", import.meta.url));

const DEFAULT_DOMAIN = "ai.onnx";
const TABLE_HEAD = ["| Operator | Inputs | Attributes, with their defaults |", "|---|---|---|"];

function onnxSections(): string[] {
  const operators = ["Constant", ...OPERATOR_KEYS].sort().map((key) => {
    const [name, domain = DEFAULT_DOMAIN] = key.split("::").reverse();
    return { name, domain };
  });
  return [...new Set(operators.map((it) => it.domain))].sort().flatMap((domain) => {
    const names = operators.filter((it) => it.domain === domain).map((it) => it.name);
    return [`### ${domain} (${names.length})`, wrap(names.join(", "))];
  });
}

function wrap(text: string): string {
  return text.replace(/(.{1,100})(?: |$)/g, "$1\n").trimEnd();
}

function describeArity({ arity }: Operator): string {
  if (typeof arity === "number") return String(arity);
  return arity[1] === Infinity ? `${arity[0]} or more` : `${arity[0]} to ${arity[1]}`;
}

function row(operator: Operator): string {
  const attributes = operator.attrList.map(([key, it]) => `\`${key}=${it.print(it.default)}\``);
  return `| \`${operator.opName}\` | ${describeArity(operator)} | ${attributes.join(", ")} |`;
}

export function operatorPage(): string {
  const rows = operatorNames().map((name) => row(findOperator(name)));
  const paragraphs = [
    "# Operators",
    "`npx tsx scripts/operator-docs.ts` generates this page from the registries.",
    "## ONNX operators",
    wrap(
      "Legacy and vendor operators that have no fixed domain are listed with the default one. " +
        "[Reading ONNX models](onnx.md) says what is refused.",
    ),
    ...onnxSections(),
    `## Internal operators (${rows.length})`,
    "These are the names that programs print, and that `makeOp` and `migraphx.op` take.",
    [...TABLE_HEAD, ...rows].join("\n"),
  ];
  return `${paragraphs.join("\n\n")}\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(PAGE, operatorPage());
