/** Turns the part of a graph between its inputs and its outputs into deferred instructions. */
import type { Instruction } from "../../ir/instruction.ts";
import { Module } from "../../ir/module.ts";
import type { Lens, Shape } from "../../ir/shape.ts";
import * as ops from "../../ops/index.ts";
import { fail, withContext } from "../../util/errors.ts";
import { memo, range } from "../../util/lists.ts";
import { resolveBranches } from "./branches.ts";
import { readTensor } from "./file/tensor.ts";
import {
  describeNode,
  type Graph,
  type Node,
  type Port,
  parsePort,
  plainAttributes,
  portName,
  walk,
} from "./graph.ts";
import { fedShape, type PlaceholderOptions, placeholderShape } from "./parameters.ts";
import { checkOperators } from "./support.ts";

export interface BuildOptions extends PlaceholderOptions {
  readonly mapInputDims: Readonly<Record<string, Lens>>;
  readonly outputNames: readonly string[];
}

/** A port that the user supplies, under the name that they gave it. */
interface Feed {
  readonly name: string;
  readonly lens: Lens;
}

export function buildModule(whole: Graph, options: BuildOptions): Module {
  const feeds = new Map<string, Feed>();
  for (const [name, lens] of Object.entries(options.mapInputDims)) {
    const key = portName(parsePort(name));
    if (feeds.has(key)) fail(`map_input_dims names "${key}" twice`);
    feeds.set(key, { name, lens });
  }
  const isFed = (port: Port): boolean => feeds.has(portName(port));
  const producersOf = (ports: readonly Port[]): string[] =>
    ports.filter((port) => !isFed(port)).map(({ node }) => node);

  const outputs = options.outputNames.map(parsePort);
  const missing = outputs.find(({ node }) => !whole.has(node));
  if (missing) fail(`the output "${missing.node}" is not in the graph`);
  const graph = resolveBranches(whole, outputs, isFed);
  const { nodes, cycleThrough } = walk(graph, producersOf(outputs), (it) => producersOf(it.inputs));
  checkOperators(nodes);
  if (cycleThrough) fail(`the graph has a cycle through ${describeNode(cycleThrough)}`);

  const used = new Map<string, Set<number>>();
  for (const { node, index } of [...outputs, ...nodes.flatMap((it) => it.inputs)]) {
    memo(used, node, () => new Set()).add(index);
  }
  const scope = new Scope(options.isNhwc);
  // Parameters keep the file's order.
  for (const node of whole.values()) {
    for (const index of [...(used.get(node.name) ?? [])].sort((p, q) => p - q)) {
      const key = portName({ node: node.name, index });
      const feed = feeds.get(key);
      if (feed) {
        scope.addParameter(
          key,
          feed.name,
          at(node, () => fedShape(node, index, feed.lens)),
        );
      } else if (isPlaceholder(node) && index === 0) {
        scope.addParameter(
          key,
          key,
          at(node, () => placeholderShape(node, options)),
        );
      }
    }
  }
  for (const node of nodes.filter((it) => !isPlaceholder(it))) {
    const wanted = [...(used.get(node.name) ?? [])].filter(
      (index) => !isFed({ node: node.name, index }),
    );
    at(node, () => scope.addNode(node, new Set(wanted)));
  }
  return scope.finish(outputs);
}

function isPlaceholder({ op }: Node): boolean {
  return op === "Placeholder" || op === "PlaceholderV2";
}

function at<T>(node: Node, step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw withContext(describeNode(node), error);
  }
}

/** A module being built, and what the graph's names mean in it. */
class Scope {
  private readonly module = new Module();
  private readonly values = new Map<string, Instruction>();

  constructor(private readonly isNhwc: boolean) {}

  addParameter(key: string, name: string, shape: Shape): void {
    const parameter = this.module.addParameter(name, shape);
    parameter.label = name;
    this.values.set(key, this.adapt("#FromNchw", parameter));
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
    const result = this.module.addInstruction(
      ops.deferred({ dialect: "tf", op_type: op, node: name, attributes, outputs }),
      node.inputs.map((port) => this.lookup(port)),
    );
    for (const index of wanted) {
      const value =
        count === 1 ? result : this.module.addInstruction(ops.getTupleElem({ index }), [result]);
      this.define(outputs[index], value);
    }
  }

  finish(outputs: readonly Port[]): Module {
    this.module.addReturn(outputs.map((port) => this.adapt("#ToNchw", this.lookup(port))));
    return this.module;
  }

  /** With `isNhwc`, images enter and leave as NCHW. Only expansion tells which values are images. */
  private adapt(opType: string, value: Instruction): Instruction {
    if (!this.isNhwc) return value;
    const op = ops.deferred({ dialect: "tf", op_type: opType, outputs: [value.label ?? ""] });
    return this.module.addInstruction(op, [value]);
  }

  private define(name: string, value: Instruction): void {
    value.label = name;
    this.values.set(name, value);
  }

  private lookup(port: Port): Instruction {
    return this.values.get(portName(port)) ?? fail(`nothing defines "${portName(port)}"`);
  }
}
