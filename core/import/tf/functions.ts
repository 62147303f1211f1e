/**
 * Inlines calls of the graph's library functions. Freezing leaves those that ask for XLA, as Keras's
 * grouped convolutions do.
 */
import { fail } from "../../util/errors.ts";
import { checkInlinedNodes, checkNesting } from "../shared/reader/limits.ts";
import { dependencyOrder } from "../shared/reader/order.ts";
import type { FunctionDef, GraphDef, NodeDef } from "./file/proto.ts";
import { isControl, parsePort } from "./graph.ts";

export const CALLS = ["PartitionedCall", "StatefulPartitionedCall"];

const BATCH_NORM_OUTPUTS = ["y", "batch_mean", "batch_variance"];

/** A body names an output, where a graph numbers it. Our other operators have one, or one list. */
const OUTPUT_NAMES: ReadonlyMap<string, readonly string[]> = new Map([
  ["FusedBatchNorm", BATCH_NORM_OUTPUTS],
  ["FusedBatchNormV2", BATCH_NORM_OUTPUTS],
  ["FusedBatchNormV3", BATCH_NORM_OUTPUTS],
  ["Merge", ["output"]],
  ["Switch", ["output_false", "output_true"]],
  ["TopKV2", ["values", "indices"]],
]);

export function inlineCalls({ node: main, library }: GraphDef): NodeDef[] {
  const functions = new Map(library?.function.map((it) => [it.signature?.name ?? "", it]));
  let inlined = 0;

  function flatten(node: NodeDef, callers: readonly FunctionDef[]): NodeDef[] {
    if (!CALLS.includes(node.op)) return [node];
    const name = node.attr.find(({ key }) => key === "f")?.value?.func?.name ?? "";
    const callee = functions.get(name);
    // Such a call is refused later, and only if an output needs it.
    if (!callee) return [node];
    if (callers.includes(callee)) fail(`the function ${name} is recursive`);
    checkNesting(callers.length + 1);
    inlined += callee.node.length;
    checkInlinedNodes(inlined);
    return instantiate(callee, node).flatMap((it) => flatten(it, [...callers, callee]));
  }

  return main.flatMap((node) => flatten(node, []));
}

/** The nodes of the body that its results need, and one that gives those under the call's name. */
function instantiate({ signature, node: body, results }: FunctionDef, call: NodeDef): NodeDef[] {
  const { inputs = [], outputs = [] } = signature ?? {};
  const args = call.input.filter((it) => !isControl(it));
  if (args.length !== inputs.length) fail(`"${call.name}" must have ${inputs.length} inputs`);
  const bound = new Map(inputs.map(({ name }, i) => [name, args[i]]));
  const nodes = new Map(body.map((node) => [node.name, node]));
  // TensorFlow's own names never hold a `#`.
  const rename = (name: string): string => `${call.name}#${name}`;

  /** From an argument's name, `node:output:index` or `^node`, to the graph's way of naming it. */
  function translate(reference: string): string {
    if (isControl(reference)) return `^${rename(reference.slice(1))}`;
    const [name, output, index = 0] = reference.split(":");
    const place = OUTPUT_NAMES.get(nodes.get(name)?.op ?? "")?.indexOf(output) ?? index;
    return bound.get(name) ?? `${rename(name)}:${place}`;
  }

  const returned = new Map(results.map(({ key, value }) => [key, value]));
  const values = outputs.map(({ name }) => returned.get(name) ?? fail(`${name} is not returned`));
  const producers = (references: readonly string[]): NodeDef[] =>
    references.flatMap((it) => nodes.get(it.replace(/^\^|:.*/g, "")) ?? []);
  const needed = dependencyOrder(producers(values), (node) => producers(node.input)).nodes;
  const copies = needed.map(({ name, op, input, attr }) => {
    return { name: rename(name), op, input: input.map(translate), attr };
  });
  // An argument that the body ignores is still consumed, and so is not one of the graph's outputs.
  const consumed = call.input.map((it) => (isControl(it) ? it : `^${parsePort(it).node}`));
  const input = [...values.map(translate), ...consumed];
  return [
    ...copies,
    { name: call.name, op: values.length > 0 ? "IdentityN" : "NoOp", input, attr: [] },
  ];
}
