export * from "./closure.ts";
export * from "./deferred.ts";
export * from "./fused.ts";
export * from "./tuple.ts";
