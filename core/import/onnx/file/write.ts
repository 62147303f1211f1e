/** Models as messages that can be edited and written out again. */
import type { Argument } from "../../../ir/argument.ts";
import { bytesOf } from "../../../ir/dtype.ts";
import { fail } from "../../../util/errors.ts";
import { sum } from "../../../util/lists.ts";
import type { ByteSource } from "../../shared/reader/wire.ts";
import { elementCodeOf } from "../types.ts";
import type { ExternalData } from "./external.ts";
import { type GraphProto, messages, type NodeProto, type TensorProto } from "./proto.ts";
import { type Model, readModel } from "./read.ts";
import { externalBytes } from "./tensor.ts";

/** Protobuf's limit on a message. */
const LARGEST_MODEL = 2 ** 31 - 1;

/** A model that holds all of its tensors, and so can be written to any folder. */
export function readWholeModel(source: ByteSource, external: ExternalData): Model {
  try {
    const model = readModel(source, false);
    if (model.functions.some(({ overload, defaults }) => overload || defaults?.length)) {
      fail("functions with overloads or default attributes cannot be written: inline them first");
    }
    for (const tensor of tensorsOf(model)) {
      if (tensor.externalData.length === 0) continue;
      tensor.rawData = externalBytes(tensor, external);
      tensor.externalData = [];
      tensor.dataLocation = messages.TensorProto.DataLocation.DEFAULT;
    }
    return model;
  } finally {
    external.release(true);
  }
}

export function encodeModel(model: Model): Uint8Array {
  const bytes = sum(tensorsOf(model).map((tensor) => tensor.rawData.length));
  if (bytes > LARGEST_MODEL) fail("the model would be over 2 GiB, which one ONNX file cannot hold");
  return messages.ModelProto.encode(model).finish();
}

/** For types of 8 bits or more. */
export function tensorMessage(name: string, value: Argument): TensorProto {
  return messages.TensorProto.create({
    name,
    dataType: elementCodeOf(value.shape.type),
    dims: [...value.shape.lens],
    rawData: bytesOf(value.contiguous().data),
  });
}

/** A copy of a model with parts of its graph replaced. */
export function withGraph(model: Model, changes: Partial<GraphProto>): Model {
  const graph = messages.GraphProto.create({ ...model.graph, ...changes });
  return messages.ModelProto.create({ ...model, graph }) as Model;
}

/** A graph and those nested in it. */
export function graphsOf(graph: GraphProto): GraphProto[] {
  return [graph, ...nestedGraphs(graph.node)];
}

function nestedGraphs(nodes: readonly NodeProto[]): GraphProto[] {
  return nodes.flatMap((node) => node.attribute.flatMap(({ g }) => (g ? graphsOf(g) : [])));
}

function tensorsOf(model: Model): TensorProto[] {
  const inFunctions = model.functions.flatMap((definition) => definition.node);
  const graphs = [...graphsOf(model.graph), ...nestedGraphs(inFunctions)];
  const nodes = [...inFunctions, ...graphs.flatMap((graph) => graph.node)];
  const attributes = nodes.flatMap((node) => node.attribute);
  return [
    ...graphs.flatMap((graph) => graph.initializer),
    ...attributes.flatMap(({ t }) => (t ? [t as TensorProto] : [])),
  ];
}
