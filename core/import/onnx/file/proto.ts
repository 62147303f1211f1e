/** ONNX's messages: onnx-proto's, and the few fields that ONNX has gained since. */
import onnxProto, { type onnx } from "onnx-proto";
import { loadProtobuf } from "../../../platform/protobuf.ts";

export const messages = onnxProto.onnx;

export type TensorProto = onnx.TensorProto;
export type SparseTensorProto = onnx.SparseTensorProto;
export type ValueInfoProto = onnx.ValueInfoProto;
export type TypeProto = onnx.ITypeProto;
export type OpsetProto = onnx.IOperatorSetIdProto;

export interface AttributeProto extends onnx.AttributeProto {
  g?: GraphProto | null;
}

export interface NodeProto extends onnx.NodeProto {
  attribute: AttributeProto[];
  overload?: string;
}

export interface GraphProto extends onnx.GraphProto {
  node: NodeProto[];
  input: ValueInfoProto[];
  output: ValueInfoProto[];
  initializer: TensorProto[];
  sparseInitializer: SparseTensorProto[];
}

export interface FunctionProto extends onnx.FunctionProto {
  node: NodeProto[];
  overload?: string;
  defaults?: AttributeProto[];
}

export interface ModelProto extends onnx.ModelProto {
  graph?: GraphProto | null;
  functions: FunctionProto[];
}

export type Int64 = number | { readonly low: number; readonly high: number };

export function toNumber(value: Int64): number {
  return typeof value === "number" ? value : value.high * 2 ** 32 + (value.low >>> 0);
}

export function toBigInt(value: Int64): bigint {
  if (typeof value === "number") return BigInt(value);
  return (BigInt(value.high) << 32n) + BigInt(value.low >>> 0);
}

/** The newer fields, and the paths that lead to them. All of them concern functions. */
const NEWER_SCHEMA = `
  syntax = "proto3";
  message Model { Graph graph = 7; repeated Function functions = 25; }
  message Graph { repeated Node node = 1; }
  message Node { repeated Attribute attribute = 5; string overload = 8; }
  message Attribute { Graph g = 6; }
  message Function { repeated Node node = 7; repeated bytes defaults = 11; string overload = 13; }
`;

interface NewerGraph {
  node: { attribute: { g: NewerGraph | null }[]; overload: string }[];
}

interface NewerModel {
  graph: NewerGraph;
  functions: (NewerGraph & { defaults: Uint8Array[]; overload: string })[];
}

export function decodeModel(bytes: Uint8Array): ModelProto {
  const model = messages.ModelProto.decode(bytes) as ModelProto;
  if (!model.graph || model.functions.length === 0) return model;
  const schema = loadProtobuf().parse(NEWER_SCHEMA).root.lookupType("Model");
  const newer = schema.decode(bytes) as unknown as NewerModel;
  addOverloads(model.graph.node, newer.graph);
  model.functions.forEach((definition, i) => {
    const { overload, defaults } = newer.functions[i];
    definition.overload = overload;
    definition.defaults = defaults.map(
      (it) => messages.AttributeProto.decode(it) as AttributeProto,
    );
    addOverloads(definition.node, newer.functions[i]);
  });
  return model;
}

function addOverloads(nodes: readonly NodeProto[], newer: NewerGraph): void {
  nodes.forEach((node, i) => {
    node.overload = newer.node[i].overload;
    newer.node[i].attribute.forEach(({ g }, k) => {
      if (g) addOverloads(node.attribute[k].g?.node ?? [], g);
    });
  });
}
