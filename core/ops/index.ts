/** Every operator. Whatever operator is exported here is also known to `makeOp`. */

export * from "./control/index.ts";
export * from "./movement/index.ts";
export * from "./nn/index.ts";
export * from "./pointwise/index.ts";
export * from "./quantized/index.ts";
export * from "./reduce/index.ts";
export * from "./structure/index.ts";
