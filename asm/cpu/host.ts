// What JavaScript provides. See `core/platform/compute/instance.ts`.

/** Calls machine code, at an offset into the region that holds it. */
export declare function callNative(entry: i32, call: usize): void;

/** In milliseconds. */
export declare function now(): f64;
