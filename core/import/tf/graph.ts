/** A GraphDef's nodes, linked by name. */
import type { NodeAttributes, NodeValue } from "../../ops/index.ts";
import { fail } from "../../util/errors.ts";
import { dependencyOrder, type Order } from "../shared/reader/order.ts";
import type { AttrValue, NodeDef } from "./file/proto.ts";

/** One of a node's outputs. */
export interface Port {
  readonly node: string;
  readonly index: number;
}

export interface Node {
  readonly name: string;
  readonly op: string;
  readonly inputs: readonly Port[];
  /** The nodes that must run before it. */
  readonly controls: readonly string[];
  readonly attributes: ReadonlyMap<string, AttrValue>;
}

/** By name, in the file's order. */
export type Graph = ReadonlyMap<string, Node>;

const MAX_OUTPUTS = 1 << 16;

/** From `name` or `name:index`. */
export function parsePort(text: string): Port {
  const match = /^(.*):(\d+)$/s.exec(text);
  if (!match) return { node: text, index: 0 };
  const index = Number(match[2]);
  return index < MAX_OUTPUTS ? { node: match[1], index } : fail(`"${text}" is not an output`);
}

export function portName({ node, index }: Port): string {
  return index === 0 ? node : `${node}:${index}`;
}

/** Whether a node's input only says what must run first. */
export function isControl(input: string): boolean {
  return input.startsWith("^");
}

export function describeNode({ op, name }: Node): string {
  return `${op} node "${name}"`;
}

export function graphOf(nodes: readonly NodeDef[]): Graph {
  const graph = new Map<string, Node>();
  for (const node of nodes) {
    if (graph.has(node.name)) fail(`"${node.name}" is defined twice`);
    graph.set(node.name, nodeOf(node));
  }
  return graph;
}

function nodeOf({ name, op, input, attr }: NodeDef): Node {
  return {
    name,
    op,
    inputs: input.filter((it) => !isControl(it)).map(parsePort),
    controls: input.filter(isControl).map((it) => it.slice(1)),
    attributes: new Map(attr.flatMap(({ key, value }) => (value ? [[key, value]] : []))),
  };
}

/** The attributes that operators read. Those that start with `_` are hints to TensorFlow itself. */
export function plainAttributes({ attributes }: Node): NodeAttributes {
  const entries = [...attributes].map(([key, value]) => [key, plainValue(value)] as const);
  return Object.fromEntries(
    entries.flatMap(([key, it]) => (it === undefined || key.startsWith("_") ? [] : [[key, it]])),
  );
}

function plainValue(value: AttrValue): NodeValue | undefined {
  const { list } = value;
  if (list) return [...list.i.map(Number), ...list.f, ...list.type];
  if (Object.hasOwn(value, "s")) return new TextDecoder().decode(Uint8Array.from(value.s));
  const field = (["i", "f", "b", "type"] as const).find((it) => Object.hasOwn(value, it));
  return field && Number(value[field]);
}

/** The `roots` and all that they depend on. Names that the graph lacks are passed over. */
export function walk(
  graph: Graph,
  roots: readonly string[],
  needs: (node: Node) => string[],
): Order<Node> {
  const named = (names: readonly string[]): Node[] =>
    names.flatMap((name) => graph.get(name) ?? []);
  return dependencyOrder(named(roots), (node) => named(needs(node)));
}
