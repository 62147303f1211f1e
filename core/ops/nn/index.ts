export * from "./convolution.ts";
export * from "./dot.ts";
export * from "./pooling.ts";
