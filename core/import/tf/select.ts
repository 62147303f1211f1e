/** The part of a graph that lies between the user's inputs and outputs. */
import type { Lens } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { resolveBranches } from "./branches.ts";
import {
  describeNode,
  type Graph,
  type Node,
  type Port,
  parsePort,
  portName,
  walk,
} from "./graph.ts";
import { checkOperators } from "./support.ts";

/** A port that the user supplies, under the name that they gave it. */
export interface Feed {
  readonly name: string;
  readonly lens: Lens;
}

export interface Selection {
  /** Each comes after those whose outputs it uses. */
  readonly nodes: readonly Node[];
  /** By the name of their port. */
  readonly feeds: ReadonlyMap<string, Feed>;
  readonly outputNames: readonly string[];
}

export function selectNodes(
  whole: Graph,
  inputDims: Readonly<Record<string, Lens>>,
  named: readonly string[],
): Selection {
  const feeds = feedsOf(inputDims);
  const isFed = (port: Port): boolean => feeds.has(portName(port));
  const producersOf = (ports: readonly Port[]): string[] =>
    ports.filter((port) => !isFed(port)).map(({ node }) => node);

  const candidates = named.length > 0 ? named : unconsumed(whole);
  const { graph, isConditional } = resolveBranches(whole, candidates.map(parsePort), isFed);
  for (const port of named.map(parsePort)) {
    const output = `the output "${portName(port)}"`;
    if (!graph.has(port.node)) fail(`${output} is not in the graph`);
    if (isConditional(port)) fail(`${output} lies in a branch that is not always taken`);
  }
  const outputNames = candidates.filter((name) => !isConditional(parsePort(name)));
  if (outputNames.length === 0) fail("the graph has no outputs: choose some with output_names");

  const roots = producersOf(outputNames.map(parsePort));
  const { nodes, cycleThrough } = walk(graph, roots, ({ inputs }) => producersOf(inputs));
  checkOperators(nodes);
  if (cycleThrough) fail(`the graph has a cycle through ${describeNode(cycleThrough)}`);
  return { nodes, feeds, outputNames };
}

function feedsOf(inputDims: Readonly<Record<string, Lens>>): Map<string, Feed> {
  const feeds = new Map<string, Feed>();
  for (const [name, lens] of Object.entries(inputDims)) {
    const port = portName(parsePort(name));
    if (feeds.has(port)) fail(`map_input_dims names "${port}" twice`);
    feeds.set(port, { name, lens });
  }
  return feeds;
}

/** MIGraphX's choice of outputs: the nodes that nothing consumes, sorted by name. */
function unconsumed(graph: Graph): string[] {
  const nodes = [...graph.values()];
  const used = new Set(
    nodes.flatMap((it) => [...it.inputs.map(({ node }) => node), ...it.controls]),
  );
  const ends = nodes.filter((it) => !used.has(it.name) && !/^(Const|NoOp|Assert)$/.test(it.op));
  return ends.map(({ name }) => name).sort();
}
