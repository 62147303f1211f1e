import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";

/** A model's names may hold anything, so every string goes through here. */
function quoted(...lines: string[]): string {
  const escaped = lines.map((line) =>
    line
      .replace(/["\\]/g, "\\$&")
      .replaceAll("&", "&amp;")
      .replace(/\p{Cc}/gu, " "),
  );
  return `"${escaped.join("\\n")}"`;
}

/** A box for each instruction, and a cluster for each submodule. */
export function toGraphviz(modules: readonly Module[], brief = false): string {
  const all = modules.flatMap((module) => module.instructions());
  const ids = new Map(all.map((ins, i) => [ins, `n${i}`]));

  function node(ins: Instruction): string {
    const details = [String(ins.op), ...(ins.label ? [ins.label] : [])];
    return `${ids.get(ins)} [label=${brief ? quoted(ins.name) : quoted(...details)}];`;
  }

  function edges(ins: Instruction): string[] {
    const edge = (from: Instruction, style: string): string =>
      `${ids.get(from)} -> ${ids.get(ins)}${style};`;
    return [
      ...ins.inputs.map((it) => edge(it, brief ? "" : ` [label=${quoted(String(it.shape))}]`)),
      ...ins.modules.flatMap(({ last }) => (last ? [edge(last, " [style=dashed]")] : [])),
    ];
  }

  const nodes = modules.flatMap((module, i) => {
    const lines = module.instructions().map(node);
    if (i === 0) return lines;
    const body = [`label=${quoted(module.name)};`, ...lines].map((line) => `  ${line}`);
    return [`subgraph cluster_${i} {`, ...body, "}"];
  });
  const lines = ["node [shape=box];", ...nodes, ...all.flatMap(edges)];
  return `digraph {\n${lines.map((line) => `  ${line}\n`).join("")}}\n`;
}
