export * from "./determinant.ts";
export * from "./order.ts";
export * from "./reduce.ts";
export * from "./scan.ts";
export * from "./search.ts";
export * from "./softmax.ts";
