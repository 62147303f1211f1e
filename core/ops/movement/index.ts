export * from "./broadcast.ts";
export * from "./concat.ts";
export * from "./gather.ts";
export * from "./pad.ts";
export * from "./reshape.ts";
export * from "./slice.ts";
