export * from "./branch.ts";
export * from "./loop.ts";
export * from "./placeholders.ts";
export * from "./scan.ts";
export * from "./while-loop.ts";
