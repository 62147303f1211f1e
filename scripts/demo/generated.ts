/** Runs any program on made-up inputs, and describes its results. */
import {
  type Argument,
  fillArgument,
  generateArgument,
  getTarget,
  type Program,
  type Shape,
} from "migraphx-ts";
import { timed } from "./timed.ts";

const VALUES_SHOWN = 6;

/** Integers tend to be indices or masks, for which 1 is valid and a random value is not. */
function inputFor(shape: Shape): Argument {
  return shape.type.includes("int") ? fillArgument(shape, 1) : generateArgument(shape);
}

function preview(result: Argument): string {
  if (result.subArguments) return `a sequence of ${result.subArguments.length}`;
  const count = Math.min(result.shape.elements, VALUES_SHOWN);
  const first = result.take([count], (position) => position);
  return `${result.shape}: ${first}${count < result.shape.elements ? ", ..." : ""}`;
}

export async function runOnGeneratedInputs(program: Program): Promise<void> {
  const shapes = Object.entries(program.getParameterShapes());
  for (const [name, shape] of shapes) console.log(`Input ${name}: ${shape}`);
  const inputs = Object.fromEntries(shapes.map(([name, shape]) => [name, inputFor(shape)]));

  await timed("Compiled", () => program.compile(getTarget("cpu")));
  await timed("Ran once", () => program.run(inputs));
  const results = await timed("Ran again", () => program.run(inputs));
  for (const [i, name] of program.getOutputNames().entries()) {
    console.log(`Output ${name}: ${preview(results[i])}`);
  }
}
