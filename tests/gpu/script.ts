/** A user's script, for the tests that need a process of their own. It disposes of nothing. */
import { fromGpu, getTarget, gpuSync, Program, toGpu } from "../../core/index.ts";
import { Argument } from "../../core/ir/argument.ts";
import { f32, graph } from "../support/graphs.ts";

const x = Argument.from(f32(3), [1, 2, 3]);
const square = () => new Program(graph({ x: x.shape }, (b, p) => b.mul(p.x, p.x)));

const [first, second] = [square(), square()];
await first.compile(getTarget("gpu"));
await second.compile(getTarget("gpu"), { offloadCopy: false });
const [squared] = await first.run({ x });
const output = await toGpu(x);
await second.run({ x: await toGpu(squared), "main:#output_0": output });
await gpuSync();
globalThis.kept = [first, second, output];
console.log(String(await fromGpu(output)));
