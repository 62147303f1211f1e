export * from "./reduce.ts";
export * from "./softmax.ts";
