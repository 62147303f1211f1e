/** A program as an ONNX file, only for viewing: it has our operators' names, and no weights. */
import { createRequire } from "node:module";
import type { onnx as Onnx } from "onnx-proto";
import { elementTypeOf } from "../../import/onnx/types.ts";
import { returnOp } from "../../ir/builtins.ts";
import type { DType } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { nameInstructions } from "../../ir/print.ts";
import { detailsOf } from "../../targets/describe.ts";
import { range } from "../../util/lists.ts";
import { isComputed } from "../program/excerpt.ts";

const { onnx }: { onnx: typeof Onnx } = createRequire(import.meta.url)("onnx-proto");
const { STRING, GRAPH } = onnx.AttributeProto.AttributeType;

/** ONNX's numbers, but for strings and complex numbers. */
const TYPE_CODES = [...range(1, 8), ...range(9, 14), ...range(16, 27)];

function typeCode(type: DType): number {
  return TYPE_CODES.find((code) => elementTypeOf(code) === type) ?? 0;
}

export function toNetron(modules: readonly Module[]): Uint8Array {
  const names = nameInstructions(modules);
  const nameOf = (ins: Instruction): string => names.get(ins) ?? "";

  function valueInfo(ins: Instruction): Onnx.IValueInfoProto {
    const dim = ins.lens.map((len) => (Number.isFinite(len) ? { dimValue: len } : {}));
    const tensorType = { elemType: typeCode(ins.type), shape: { dim } };
    return { name: nameOf(ins), type: ins.type === "tuple_type" ? undefined : { tensorType } };
  }

  function node(ins: Instruction): Onnx.INodeProto {
    const attribute = [
      ...Object.entries(detailsOf(ins.op)).map(([name, value]) => {
        return { name, type: STRING, s: Buffer.from(String(value)) };
      }),
      ...ins.modules.map((module) => ({ name: module.name, type: GRAPH, g: graph(module) })),
    ];
    const [input, output] = [ins.inputs.map(nameOf), [nameOf(ins)]];
    return { name: ins.label, opType: ins.name, domain: "migraphx", input, output, attribute };
  }

  function graph(module: Module): Onnx.IGraphProto {
    const all = module.instructions().filter((ins) => !ins.is(returnOp));
    const literals = all.filter((ins) => ins.literal);
    return {
      name: module.name,
      input: module.parameters.map(valueInfo),
      output: module.results.map(valueInfo),
      node: all.filter(isComputed).map(node),
      valueInfo: all.filter(isComputed).map(valueInfo),
      initializer: literals.map((ins) => {
        return { name: nameOf(ins), dataType: typeCode(ins.type), dims: [...ins.lens] };
      }),
    };
  }

  const opsetImport = [{ domain: "migraphx", version: 1 }];
  const model = {
    irVersion: 8,
    producerName: "migraphx-ts",
    opsetImport,
    graph: graph(modules[0]),
  };
  return onnx.ModelProto.encode(model).finish();
}
