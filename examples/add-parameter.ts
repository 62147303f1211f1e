/** A program with an input: x + 2. Run it with `npx tsx examples/add-parameter.ts`. */
import { getTarget, Literal, makeOp, Program, Shape } from "migraphx-ts";

const program = new Program();
const main = program.getMainModule();
const shape = new Shape("int32_type", [1]);
const x = main.addParameter("x", shape);
const two = main.addLiteral(Literal.from(shape, [2]));
main.addInstruction(makeOp("add"), [x, two]);

await program.compile(getTarget("cpu"));
const [result] = await program.eval({ x: Int32Array.of(4) });
console.log(`4 + 2 = ${result}`);
