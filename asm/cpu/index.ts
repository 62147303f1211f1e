// The `cpu` target's kernels. Each takes its parameters, the item of work to do, and the thread.
// They own the loop nests, blocking and packing, and call generated tiles for the arithmetic.

export { attention } from "./attention";
export { copy1, copy2, copy4, copy8, interleave4, transpose4 } from "./copy";
export { depthwise } from "./depthwise";
export { gather } from "./gather";
export { locate } from "./indices";
export * from "./math";
export { decodeMinifloat, encodeMinifloat } from "./minifloat";
export { extreme, topk } from "./order";
export { pack, packIntegers, packNarrow } from "./pack";
export { pair } from "./pair";
export { product } from "./product";
export { recurrent } from "./recurrent";
export { resample } from "./resample";
export { rows } from "./rows";
export { scan } from "./scan";
export { scatter } from "./scatter";
export { work } from "./scheduler";
export { packWinograd, winograd } from "./winograd";
