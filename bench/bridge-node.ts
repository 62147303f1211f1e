/** The median time of a tiny run from Node, in seconds. `bridge.py` compares Python's with it. */
import { getTarget, makeOp, Program, Shape } from "migraphx-ts";

const program = new Program();
const main = program.getMainModule();
const x = main.addParameter("x", new Shape("float_type", [8]));
main.addInstruction(makeOp("add"), [x, x]);
await program.compile(getTarget("cpu"));

const inputs = { x: new Float32Array(8) };
const times: number[] = [];
for (let i = Number(process.argv[2]); i > 0; i--) {
  const start = performance.now();
  await program.run(inputs);
  times.push(performance.now() - start);
}
console.log(times.sort((a, b) => a - b)[times.length >> 1] / 1000);
