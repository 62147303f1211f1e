/** Looks things up in an ONNX graph, and makes new nodes and tensors under unused names. */
import { ExternalData } from "../../import/onnx/file/external.ts";
import {
  type GraphProto,
  messages,
  type NodeProto,
  type TensorProto,
} from "../../import/onnx/file/proto.ts";
import { readTensor } from "../../import/onnx/file/tensor.ts";
import { graphsOf, tensorMessage } from "../../import/onnx/file/write.ts";
import type { Argument } from "../../ir/argument.ts";

/** Initializers and the values of Constant nodes, by name. */
export function constantsOf(graph: GraphProto): Map<string, TensorProto> {
  const constants = new Map(graph.initializer.map((tensor) => [tensor.name, tensor]));
  for (const { opType, attribute, output } of graph.node) {
    const tensor = opType === "Constant" && attribute[0]?.t;
    if (tensor) constants.set(output[0], tensor as TensorProto);
  }
  return constants;
}

/** What a node is called in options and reports. */
export function nameOf(node: NodeProto): string {
  return node.name || node.output[0];
}

export class GraphEditor {
  readonly addedTensors: TensorProto[] = [];
  private addedNodes: NodeProto[] = [];
  private readonly constants: ReadonlyMap<string, TensorProto>;
  private readonly taken: Set<string>;

  constructor(graph: GraphProto) {
    this.constants = constantsOf(graph);
    this.taken = new Set(
      graphsOf(graph).flatMap(({ input, initializer, node }) => [
        ...[...input, ...initializer].map(({ name }) => name),
        ...node.flatMap(({ name, output }) => [name, ...output]),
      ]),
    );
  }

  isConstant(name: string): boolean {
    return this.constants.has(name);
  }

  /** Undefined for anything but a float32 constant. */
  weights(name: string): Argument | undefined {
    const tensor = this.constants.get(name);
    if (tensor?.dataType !== messages.TensorProto.DataType.FLOAT) return undefined;
    return readTensor(tensor, new ExternalData(undefined)).argument();
  }

  unusedName(wanted: string): string {
    let name = wanted;
    for (let count = 1; this.taken.has(name); count++) name = `${wanted}_${count}`;
    this.taken.add(name);
    return name;
  }

  addTensor(wanted: string, value: Argument): string {
    const name = this.unusedName(wanted);
    this.addedTensors.push(tensorMessage(name, value));
    return name;
  }

  /** Gives the name of its output. */
  addNode(opType: string, input: string[], wanted: string, axis?: number): string {
    const output = this.unusedName(wanted);
    const type = messages.AttributeProto.AttributeType.INT;
    const attribute = axis === undefined ? [] : [{ name: "axis", type, i: axis }];
    const node = messages.NodeProto.create({
      name: this.unusedName(`${output}_${opType}`),
      opType,
      input,
      output: [output],
      attribute: attribute.map((it) => messages.AttributeProto.create(it)),
    });
    this.addedNodes.push(node as NodeProto);
    return output;
  }

  /** The nodes that were added since the last call. */
  takeNodes(): NodeProto[] {
    return this.addedNodes.splice(0);
  }
}
