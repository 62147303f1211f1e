/** The Node API. */

export * from "./api/gpu.ts";
export * from "./api/graph.ts";
export type { Input, Inputs } from "./api/inputs.ts";
export * from "./api/onnx.ts";
export * from "./api/passes.ts";
export { Program, type RunOptions } from "./api/program.ts";
export * from "./api/quantization.ts";
export * from "./api/storage.ts";
export { getTarget } from "./api/targets.ts";
export * from "./api/tf.ts";
export { Argument } from "./ir/argument.ts";
export type { DType, TypedArray } from "./ir/dtype.ts";
export { Instruction } from "./ir/instruction.ts";
export { Literal } from "./ir/literal.ts";
export { Module } from "./ir/module.ts";
export { Operation } from "./ir/operation.ts";
export { type DynamicDimension, Shape } from "./ir/shape.ts";
export { makeOp, operatorNames } from "./ops/registry.ts";
export type { CompileOptions, Target } from "./targets/target.ts";
export { MigraphxError } from "./util/errors.ts";
