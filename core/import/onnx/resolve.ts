/** From ONNX's messages to a `Graph`: reads tensors and attributes, and inlines functions. */

import { Literal } from "../../ir/literal.ts";
import type { NodeValue } from "../../ops/index.ts";
import { warnOnce } from "../../platform/console.ts";
import { fail, withContext } from "../../util/errors.ts";
import { memo } from "../../util/lists.ts";
import { checkInlinedNodes, checkNesting } from "../shared/reader/limits.ts";
import { bareConstant, readAttribute } from "./file/attribute.ts";
import type { ExternalData } from "./file/external.ts";
import {
  type AttributeProto,
  type FunctionProto,
  type GraphProto,
  type NodeProto,
  type OpsetProto,
  toNumber,
  type ValueInfoProto,
} from "./file/proto.ts";
import type { Model } from "./file/read.ts";
import { readSparseTensor, readTensor } from "./file/tensor.ts";
import { Graph, type Node, type Port } from "./graph.ts";

/** MIGraphX's choice for a model that names none. */
const DEFAULT_OPSET = 13;
const NEWEST_OPSET = 29;

/** An attribute as written, or a subgraph, whose names belong to the place that wrote it. */
type Attribute = AttributeProto | Graph;

/** The model itself, or one call of a function. */
interface Context {
  readonly opsets: ReadonlyMap<string, number>;
  /** What the call's attribute references stand for. */
  readonly attributes: ReadonlyMap<string, Attribute>;
  readonly callers: readonly FunctionProto[];
  readonly depth: number;
  rename(name: string): string;
}

interface Body {
  readonly nodes: Node[];
  readonly constants: Map<string, Literal>;
}

export function resolveModel(model: Model, external: ExternalData): Graph {
  const context = {
    opsets: opsetsOf(model.opsetImport, new Map([["", DEFAULT_OPSET]])),
    attributes: new Map(),
    callers: [],
    depth: 0,
    rename: (name: string) => name,
  };
  const opset = context.opsets.get("") as number;
  if (model.opsetImport.length === 0) warnOnce(`the model names no opset: assuming ${opset}`);
  if (opset > NEWEST_OPSET) warnOnce(`opset ${opset} is read as ${NEWEST_OPSET}, the newest known`);
  return new Resolver(model.functions, external).graph(model.graph, context);
}

class Resolver {
  private readonly functions: ReadonlyMap<string, FunctionProto>;
  /** Calls of one function share its tensors. */
  private readonly values = new Map<AttributeProto, NodeValue>();
  private inlinedNodes = 0;
  private calls = 0;

  constructor(
    functions: readonly FunctionProto[],
    private readonly external: ExternalData,
  ) {
    this.functions = new Map(functions.map((it) => [functionKey(it, it.name), it]));
  }

  graph(proto: GraphProto, context: Context): Graph {
    const { rename } = context;
    const body: Body = { nodes: [], constants: new Map() };
    const addInitializer = (name: string, read: () => Literal): void => {
      try {
        body.constants.set(rename(name), read());
      } catch (error) {
        throw withContext(`initializer "${name}"`, error);
      }
    };
    for (const tensor of proto.initializer) {
      addInitializer(tensor.name, () => readTensor(tensor, this.external));
    }
    for (const sparse of proto.sparseInitializer) {
      addInitializer(sparse.values?.name ?? "", () => readSparseTensor(sparse, this.external));
    }
    const portOf = (it: ValueInfoProto): Port => ({
      name: rename(it.name),
      type: it.type ?? undefined,
    });
    // Older models list their initializers among their inputs.
    const inputs = proto.input.map(portOf).filter(({ name }) => !body.constants.has(name));
    for (const node of proto.node) this.addNode(node, context, body);
    return new Graph(inputs, proto.output.map(portOf), body.constants, body.nodes);
  }

  private addNode(proto: NodeProto, context: Context, body: Body): void {
    if (context.callers.length > 0) this.countInlined(1);
    const inputs = proto.input.map(context.rename);
    const outputs = proto.output.map(context.rename);
    const attributes = this.attributesOf(proto.attribute, context);
    const callee = this.functions.get(functionKey(proto, proto.opType));
    if (callee) {
      this.inline(callee, inputs, outputs, attributes, context, body);
      return;
    }
    const { opType } = proto;
    const domain = domainOf(proto);
    try {
      if (opType === "Constant" && domain === "") {
        if (body.constants.has(outputs[0])) fail("its output is defined twice");
        body.constants.set(outputs[0], this.constant(attributes));
        return;
      }
      const values = new Map([...attributes].map(([key, it]) => [key, this.value(it)]));
      const version = context.opsets.get(domain) ?? 1;
      const name = context.rename(proto.name);
      body.nodes.push({ name, domain, opType, version, inputs, outputs, attributes: values });
    } catch (error) {
      throw withContext(`${opType} node "${proto.name || outputs[0]}"`, error);
    }
  }

  private inline(
    callee: FunctionProto,
    inputs: readonly string[],
    outputs: readonly string[],
    attributes: ReadonlyMap<string, Attribute>,
    caller: Context,
    body: Body,
  ): void {
    if (caller.callers.includes(callee)) fail(`the function ${callee.name} is recursive`);
    if (inputs.length > callee.input.length || outputs.length > callee.output.length) {
      fail(`a call of the function ${callee.name} has too many inputs or outputs`);
    }
    const prefix = `${callee.name}#${this.calls++}/`;
    const names = new Map(callee.input.map((name, i) => [name, inputs[i] ?? ""]));
    const opsets = opsetsOf(callee.opsetImport, caller.opsets);
    outputs.forEach((name, i) => {
      const alias = names.get(callee.output[i]);
      if (name && alias === undefined) names.set(callee.output[i], name);
      else if (name && alias) body.nodes.push(identityNode(alias, name));
    });
    const context = {
      opsets,
      attributes: new Map<string, Attribute>(),
      callers: [...caller.callers, callee],
      depth: deeper(caller),
      rename: (name: string) => name && (names.get(name) ?? prefix + name),
    };
    const defaults = this.attributesOf(callee.defaults ?? [], context);
    context.attributes = new Map([...defaults, ...attributes]);
    for (const node of callee.node) this.addNode(node, context, body);
  }

  private countInlined(nodes: number): void {
    this.inlinedNodes += nodes;
    checkInlinedNodes(this.inlinedNodes);
  }

  private attributesOf(
    protos: readonly AttributeProto[],
    context: Context,
  ): Map<string, Attribute> {
    const attributes = new Map<string, Attribute>();
    for (const proto of protos) {
      const given = proto.refAttrName ? context.attributes.get(proto.refAttrName) : proto;
      if (given instanceof Graph) this.countInlined(given.size);
      if (proto.g) {
        attributes.set(proto.name, this.graph(proto.g, { ...context, depth: deeper(context) }));
      } else if (given) {
        attributes.set(proto.name, given);
      }
    }
    return attributes;
  }

  private value(attribute: Attribute): NodeValue | Graph {
    if (attribute instanceof Graph) return attribute;
    return memo(this.values, attribute, () => readAttribute(attribute, this.external));
  }

  private constant(attributes: ReadonlyMap<string, Attribute>): Literal {
    const [name, proto] = [...attributes][0] ?? fail("it has no value");
    if (proto instanceof Graph) return fail("its value is a graph");
    const value = bareConstant(name, proto) ?? this.value(proto);
    return value instanceof Literal ? value : fail(`attribute ${name} must be a tensor`);
  }
}

function deeper({ depth }: Context): number {
  checkNesting(depth + 1);
  return depth + 1;
}

function identityNode(input: string, output: string): Node {
  const operator = { name: "", domain: "", opType: "Identity", version: DEFAULT_OPSET };
  return { ...operator, inputs: [input], outputs: [output], attributes: new Map() };
}

function domainOf({ domain }: { domain?: string | null }): string {
  return !domain || domain === "ai.onnx" ? "" : domain;
}

function functionKey(proto: NodeProto | FunctionProto, name: string): string {
  return `${domainOf(proto)}::${name}::${proto.overload ?? ""}`;
}

function opsetsOf(
  imports: readonly OpsetProto[],
  inherited: ReadonlyMap<string, number>,
): Map<string, number> {
  const own = imports.map((it) => [domainOf(it), toNumber(it.version ?? 1)] as const);
  return new Map([...inherited, ...own]);
}
