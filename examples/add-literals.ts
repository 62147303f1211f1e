/** The smallest program: 1 + 2. Run it with `npx tsx examples/add-literals.ts`. */
import { getTarget, Literal, makeOp, Program, Shape } from "migraphx-ts";

const program = new Program();
const main = program.getMainModule();
const scalar = new Shape("int32_type");
const one = main.addLiteral(Literal.from(scalar, [1]));
const two = main.addLiteral(Literal.from(scalar, [2]));
main.addInstruction(makeOp("add"), [one, two]);

await program.compile(getTarget("ref"));
const [result] = await program.eval();
console.log(`1 + 2 = ${result}`);
