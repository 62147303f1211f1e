/**
 * Resolves `tf.cond`. A Switch sends its data to one of two outputs, whatever depends on the other is
 * dead, and a Merge gives its one live input. We work out the conditions under which each value is
 * live, so that a Merge becomes a choice, and a branch that a constant rules out is never read.
 */
import { readTensor } from "./file/tensor.ts";
import { type Graph, type Node, type Port, parsePort, portName, walk } from "./graph.ts";

/** The value that each predicate must have, by the name of its port. */
type Conditions = ReadonlyMap<string, boolean>;

const ALWAYS: Conditions = new Map();

/** Stands for a condition that is known to fail. No node has this name. */
const NEVER = "";

/** Their output is their first input. */
const FORWARDING = new Set(["Identity", "PlaceholderWithDefault", "Squeeze", "#Switch"]);

export interface Resolved {
  readonly graph: Graph;
  /** Whether the port lies inside a branch, and so may have no value. */
  isConditional(port: Port): boolean;
}

/** `isFed` tells the ports that the user supplies, whatever the graph says of them. */
export function resolveBranches(
  graph: Graph,
  outputs: readonly Port[],
  isFed: (port: Port) => boolean,
): Resolved {
  const hasBranches = [...graph.values()].some(({ op }) => op === "Switch");
  if (!hasBranches) return { graph, isConditional: () => false };
  const branches = new Branches(graph, isFed);
  const roots = outputs.map(({ node }) => node);
  const needs = ({ inputs, controls }: Node): string[] => [
    ...inputs.filter((port) => !isFed(port)).map(({ node }) => node),
    ...controls,
  ];
  const { nodes, cycleThrough } = walk(graph, roots, needs);
  for (const node of nodes) branches.visit(node);
  // A loop is refused later, by the names of its operators.
  const isConditional = (port: Port): boolean =>
    !cycleThrough && branches.conditionsOf(port).size > 0;
  return { graph: branches.graph, isConditional };
}

class Branches {
  readonly graph: Map<string, Node>;
  private readonly conditions = new Map<string, Conditions>();
  /** Each Switch's predicate. */
  private readonly predicates = new Map<string, string>();
  /** For a port that only forwards another, where its value starts. */
  private readonly origins = new Map<string, Port>();
  private readonly constants = new Map<string, boolean>();

  constructor(
    graph: Graph,
    private readonly isFed: (port: Port) => boolean,
  ) {
    this.graph = new Map(graph);
  }

  /** Those that constants already satisfy are left out. */
  conditionsOf(port: Port): Conditions {
    if (this.isFed(port)) return ALWAYS;
    const inherited = this.conditions.get(port.node) ?? ALWAYS;
    const predicate = this.predicates.get(port.node);
    const wanted = port.index === 1;
    if (predicate === undefined) return inherited;
    const known = this.constants.get(predicate) ?? inherited.get(predicate);
    if (known === wanted) return inherited;
    return new Map([...inherited, [known === undefined ? predicate : NEVER, wanted]]);
  }

  visit(node: Node): void {
    if (node.op === "Merge") {
      this.merge(node);
      return;
    }
    const inherited = [
      ...node.inputs.map((port) => this.conditionsOf(port)),
      ...node.controls.map((name) => this.conditions.get(name) ?? ALWAYS),
    ];
    this.conditions.set(node.name, new Map(inherited.flatMap((it) => [...it])));
    if (node.op === "Switch" && node.inputs.length === 2) {
      this.predicates.set(node.name, this.predicateAt(node.inputs[1]));
      this.replace({ ...node, op: "#Switch", inputs: [node.inputs[0]] });
    } else {
      this.replace(node);
    }
  }

  private merge(node: Node): void {
    const live = node.inputs.filter((port) => !this.conditionsOf(port).has(NEVER));
    const [first, second] = live.length > 0 ? live : node.inputs.slice(0, 1);
    if (!first || live.length > 2) return;
    const conditions = new Map(this.conditionsOf(first));
    this.conditions.set(node.name, conditions);
    if (!second) {
      this.replace({ ...node, op: "Identity", inputs: [first] });
      return;
    }
    const others = this.conditionsOf(second);
    const choice = [...conditions].find(([predicate, value]) => others.get(predicate) === !value);
    if (!choice) return;
    const [predicate, firstIfTrue] = choice;
    for (const [key, value] of others) conditions.set(key, value);
    conditions.delete(predicate);
    const branches = firstIfTrue ? [first, second] : [second, first];
    this.replace({ ...node, op: "#Choose", inputs: [parsePort(predicate), ...branches] });
  }

  private replace(node: Node): void {
    const [input] = node.inputs;
    this.graph.set(node.name, node);
    if (input && FORWARDING.has(node.op)) this.origins.set(node.name, this.originOf(input));
  }

  private originOf(port: Port): Port {
    return this.isFed(port) ? port : (this.origins.get(port.node) ?? port);
  }

  private predicateAt(port: Port): string {
    const origin = this.originOf(port);
    const node = this.isFed(origin) ? undefined : this.graph.get(origin.node);
    const tensor = node?.op === "Const" && node.attributes.get("value")?.tensor;
    const value = tensor ? readTensor(tensor).uniformValue() : undefined;
    if (value !== undefined) this.constants.set(portName(origin), Boolean(value));
    return portName(origin);
  }
}
