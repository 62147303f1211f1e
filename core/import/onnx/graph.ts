/** A model's graph once its functions are inlined and its tensors read. */
import type { Literal } from "../../ir/literal.ts";
import type { NodeValue } from "../../ops/index.ts";
import { fail } from "../../util/errors.ts";
import { dependencyOrder } from "../shared/reader/order.ts";
import type { TypeProto } from "./file/proto.ts";

export interface Port {
  readonly name: string;
  readonly type: TypeProto | undefined;
}

export interface Node {
  readonly name: string;
  readonly domain: string;
  readonly opType: string;
  /** The version of the domain's operator set. */
  readonly version: number;
  /** An optional input or output that is left out has an empty name. */
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  readonly attributes: ReadonlyMap<string, NodeValue | Graph>;
}

export class Graph {
  /** Each comes after those whose outputs it uses. */
  readonly nodes: readonly Node[];
  /** The names that it takes from the graphs around it. */
  readonly captures: readonly string[];
  /** Its nodes and those of its subgraphs, counted. */
  readonly size: number;
  /** Whether the nodes were given in another order. */
  readonly reordered: boolean;

  constructor(
    readonly inputs: readonly Port[],
    readonly outputs: readonly Port[],
    /** Initializers, and the values of Constant nodes. */
    readonly constants: ReadonlyMap<string, Literal>,
    nodes: readonly Node[],
  ) {
    const given = new Set([...inputs.map((input) => input.name), ...constants.keys()]);
    const producers = producersOf(nodes, given);
    const used = new Set([...nodes.flatMap(namesUsedBy), ...outputs.map((it) => it.name)]);
    this.nodes = sorted(nodes, producers);
    this.reordered = this.nodes.some((node, i) => node !== nodes[i]);
    this.captures = [...used].filter((name) => !given.has(name) && !producers.has(name));
    this.size = nodes.flatMap(subgraphsOf).reduce((total, it) => total + it.size, nodes.length);
  }
}

export function subgraphsOf(node: Node): Graph[] {
  return [...node.attributes.values()].filter((value) => value instanceof Graph);
}

/** The outer names that a node's subgraphs use. */
export function capturesOf(node: Node): string[] {
  return [...new Set(subgraphsOf(node).flatMap((graph) => graph.captures))];
}

export function describeNode({ opType, name, outputs }: Node): string {
  return `${opType} node "${name || outputs[0]}"`;
}

function namesUsedBy(node: Node): string[] {
  return [...node.inputs.filter(Boolean), ...capturesOf(node)];
}

function producersOf(nodes: readonly Node[], given: ReadonlySet<string>): Map<string, Node> {
  const producers = new Map<string, Node>();
  for (const node of nodes) {
    for (const name of node.outputs.filter(Boolean)) {
      if (producers.has(name) || given.has(name)) fail(`"${name}" is defined twice`);
      producers.set(name, node);
    }
  }
  return producers;
}

function sorted(nodes: readonly Node[], producers: ReadonlyMap<string, Node>): readonly Node[] {
  const needs = (node: Node): Node[] => namesUsedBy(node).flatMap((it) => producers.get(it) ?? []);
  const { nodes: ordered, cycleThrough } = dependencyOrder(nodes, needs);
  return cycleThrough
    ? fail(`the graph has a cycle through ${describeNode(cycleThrough)}`)
    : ordered;
}
