export * from "./binary.ts";
export * from "./bits.ts";
export * from "./convert.ts";
export * from "./logic.ts";
export * from "./unary.ts";
