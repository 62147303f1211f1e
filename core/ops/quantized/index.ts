export * from "./block-dot.ts";
export * from "./gguf.ts";
export * from "./linear.ts";
export * from "./pack.ts";
export * from "./products.ts";
