/** Turns a graph's selected nodes into a module of deferred instructions. */
import type { Instruction } from "../../ir/instruction.ts";
import { Module } from "../../ir/module.ts";
import type { Shape } from "../../ir/shape.ts";
import { fail, withContext } from "../../util/errors.ts";
import { memo, range } from "../../util/lists.ts";
import { Scope } from "../shared/reader/scope.ts";
import { readTensor } from "./file/tensor.ts";
import {
  describeNode,
  type Graph,
  type Node,
  type Port,
  parsePort,
  plainAttributes,
  portName,
} from "./graph.ts";
import { fedShape, type PlaceholderOptions, placeholderShape } from "./parameters.ts";
import type { Selection } from "./select.ts";

export function buildModule(
  graph: Graph,
  { nodes, feeds, outputNames }: Selection,
  options: PlaceholderOptions,
): Module {
  const outputs = outputNames.map(parsePort);
  const used = new Map<string, Set<number>>();
  for (const { node, index } of [...outputs, ...nodes.flatMap((it) => it.inputs)]) {
    memo(used, node, () => new Set()).add(index);
  }
  const usedPorts = ({ name }: Node): Port[] =>
    [...(used.get(name) ?? [])].sort((p, q) => p - q).map((index) => ({ node: name, index }));

  const scope = new GraphScope(options.isNhwc);
  // Parameters keep the file's order.
  for (const node of graph.values()) {
    for (const port of usedPorts(node)) {
      const feed = feeds.get(portName(port));
      if (!feed && !(isPlaceholder(node) && port.index === 0)) continue;
      const shape = inContextOf(node, () =>
        feed ? fedShape(node, port.index, feed.lens) : placeholderShape(node, options),
      );
      scope.addParameter(port, feed?.name ?? node.name, shape);
    }
  }
  for (const node of nodes.filter((it) => !isPlaceholder(it))) {
    const computed = usedPorts(node).filter((port) => !feeds.has(portName(port)));
    inContextOf(node, () => scope.addNode(node, new Set(computed.map(({ index }) => index))));
  }
  return scope.finish(outputs);
}

function isPlaceholder({ op }: Node): boolean {
  return op === "Placeholder" || op === "PlaceholderV2";
}

function inContextOf<T>(node: Node, step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw withContext(describeNode(node), error);
  }
}

class GraphScope extends Scope {
  constructor(private readonly isNhwc: boolean) {
    super("tf", new Module());
  }

  addParameter(port: Port, name: string, shape: Shape): void {
    const parameter = this.module.addParameter(name, shape);
    parameter.label = name;
    this.values.set(portName(port), this.relaid("#FromNchw", parameter));
  }

  addNode(node: Node, wanted: ReadonlySet<number>): void {
    const { name, op } = node;
    if (op === "Const") {
      const tensor = node.attributes.get("value")?.tensor ?? fail("it has no value");
      this.define(name, this.module.addLiteral(readTensor(tensor)));
      return;
    }
    const count = [...wanted].reduce((most, index) => Math.max(most, index + 1), 1);
    const outputs = range(count).map((i) =>
      wanted.has(i) ? portName({ node: name, index: i }) : "",
    );
    const attributes = plainAttributes(node);
    const inputs = node.inputs.map((port) => this.lookup(port));
    this.addDeferred({ op_type: op, node: name, attributes, outputs }, inputs);
  }

  finish(outputs: readonly Port[]): Module {
    this.module.addReturn(outputs.map((port) => this.relaid("#ToNchw", this.lookup(port))));
    return this.module;
  }

  /** With `isNhwc`, images enter and leave as NCHW. Only expansion tells which values are images. */
  private relaid(opType: string, value: Instruction): Instruction {
    return this.isNhwc ? this.adapt(opType, value) : value;
  }

  private lookup(port: Port): Instruction {
    return this.values.get(portName(port)) ?? fail(`nothing defines "${portName(port)}"`);
  }
}
