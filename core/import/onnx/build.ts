/** Turns a `Graph` into a module of deferred instructions. Subgraphs become closed modules. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Literal } from "../../ir/literal.ts";
import { Module } from "../../ir/module.ts";
import { Shape } from "../../ir/shape.ts";
import type * as ops from "../../ops/index.ts";
import { fail, withContext } from "../../util/errors.ts";
import { range } from "../../util/lists.ts";
import { Scope } from "../shared/reader/scope.ts";
import { capturesOf, describeNode, Graph, type Node } from "./graph.ts";
import { parameterShape, type ShapeOptions } from "./parameters.ts";
import { operatorKey } from "./support.ts";

export function buildMain(graph: Graph, module: Module, options: ShapeOptions): void {
  if (graph.outputs.length === 0) fail("the graph has no outputs");
  const scope = new GraphScope(module, new Map(graph.constants), { modules: 0 });
  for (const input of graph.inputs) {
    try {
      const parameter = scope.addParameter(input.name, parameterShape(input, options));
      if (input.type?.optionalType) scope.define(input.name, scope.adapt("#Unwrap", parameter));
    } catch (error) {
      throw withContext(`input "${input.name}"`, error);
    }
  }
  const results = scope.addGraph(graph);
  module.addReturn(
    results.map((it, i) => (graph.outputs[i].type?.optionalType ? scope.adapt("#Wrap", it) : it)),
  );
}

/** The main graph or a subgraph, as it is being built. */
class GraphScope extends Scope {
  constructor(
    module: Module,
    /** They get an instruction when they are first used. */
    private readonly constants: Map<string, Literal>,
    /** Shared by the whole model, so that each module has a name of its own. */
    private readonly counter: { modules: number },
  ) {
    super("onnx", module);
  }

  addParameter(name: string, shape: Shape): Instruction {
    return this.define(name, this.module.addParameter(name, shape));
  }

  /** Gives its results. */
  addGraph({ nodes, outputs }: Graph): Instruction[] {
    for (const node of nodes) this.addNode(node);
    return outputs.map(({ name }) => this.lookup(name, () => "an output of the graph"));
  }

  private lookup(name: string, user: () => string): Instruction {
    const value = this.values.get(name);
    if (value) return value;
    const constant = this.constants.get(name) ?? fail(`nothing defines "${name}" for ${user()}`);
    return this.define(name, this.module.addLiteral(constant));
  }

  private addNode(node: Node): void {
    const outputs = withoutTrailingGaps(node.outputs);
    if (outputs.length === 0) return;
    const captured = capturesOf(node).filter((name) => !this.constants.has(name));
    const attributes: Record<string, ops.NodeValue> = {};
    const modules: Module[] = [];
    for (const [key, value] of node.attributes) {
      if (!(value instanceof Graph)) {
        attributes[key] = value;
        continue;
      }
      attributes[key] = modules.push(this.close(value, key, captured)) - 1;
      if (key === "body") Object.assign(attributes, declarationsOf(value));
    }
    if (modules.length > 0) attributes["#captured"] = captured.length;
    const key = operatorKey(node);
    const own = modules.length > 0 ? node.inputs : withoutTrailingGaps(node.inputs);
    const names = [...own, ...captured];
    const attrs = {
      op_type: key ?? "#Unknown",
      version: node.version,
      node: node.name,
      attributes: key ? attributes : { op: node.opType },
      omitted: range(names.length).filter((i) => !names[i]),
      outputs,
    };
    const inputs = names.filter(Boolean).map((name) => this.lookup(name, () => describeNode(node)));
    this.addDeferred(attrs, inputs, modules);
  }

  /** The subgraph as a module, with a parameter for each of its inputs and then for `captured`. */
  private close(graph: Graph, role: string, captured: readonly string[]): Module {
    const module = new Module(`${role}_${this.counter.modules++}`);
    const scope = new GraphScope(module, new Map(graph.constants), this.counter);
    for (const { name } of graph.inputs) scope.addParameter(name, Shape.unknown);
    const used = new Set(graph.captures);
    captured.forEach((name, i) => {
      const parameter = module.addParameter(`#outer${i}`, Shape.unknown);
      if (used.has(name)) scope.define(name, parameter);
    });
    for (const name of used) {
      const constant = this.constants.get(name);
      if (constant) scope.constants.set(name, constant);
    }
    module.addReturn(scope.addGraph(graph));
    return module;
  }
}

/** What a loop needs from the types that its body declares. */
function declarationsOf({ inputs, outputs }: Graph): ops.NodeAttributes {
  return {
    "#body_input_ranks": inputs.map(({ type }) => type?.tensorType?.shape?.dim?.length ?? 0),
    "#body_output_types": outputs.map(({ type }) => type?.tensorType?.elemType ?? 0),
  };
}

function withoutTrailingGaps(names: readonly string[]): readonly string[] {
  return names.slice(0, names.findLastIndex(Boolean) + 1);
}
