import { type Argument, getTarget, parseOnnx } from "migraphx-ts";

const program = parseOnnx("model.onnx", { mapInputDims: { x: [1, 2] } });
await program.compile(getTarget("cpu"), { offloadCopy: true });
export const results: Argument[] = await program.run({ x: new Float32Array(2) });

// @ts-expect-error: a target is not a string
await program.compile("cpu");
