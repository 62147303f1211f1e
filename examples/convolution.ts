/**
 * A convolution on your own buffers, checked against the reference target.
 * Run it with `npx tsx examples/convolution.ts [cpu|gpu]`.
 */
import { type Argument, getTarget, makeOp, Program, Shape, verifyRange } from "migraphx-ts";

const imageShape = new Shape("float_type", [2, 3, 4, 4]);
const weightShape = new Shape("float_type", [3, 3, 3, 3]);
const images = Float32Array.from({ length: imageShape.elements }, (_, i) => Math.sin(i));
const weights = Float32Array.from({ length: weightShape.elements }, (_, i) => Math.cos(i));

async function convolveOn(target: string): Promise<Argument> {
  const program = new Program();
  const main = program.getMainModule();
  const inputs = [main.addParameter("X", imageShape), main.addParameter("W", weightShape)];
  main.addInstruction(makeOp("convolution", { padding: [1, 1], stride: [2, 2] }), inputs);

  await program.compile(getTarget(target), { offloadCopy: true });
  const [result] = await program.run({ X: images, W: weights });
  await program.dispose();
  return result;
}

const result = await convolveOn(process.argv[2] ?? "cpu");
const verified = verifyRange(result, await convolveOn("ref"));
console.log(`${result.shape}\n${result}`);
console.log(verified ? "It matches the reference." : "It differs from the reference.");
process.exitCode = verified ? 0 : 1;
