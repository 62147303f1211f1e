/**
 * Programs that are compiled for `gpu` with `offloadCopy` off. Each result is one more parameter,
 * which the caller supplies and the run fills.
 */
import { Argument } from "../ir/argument.ts";
import { shapesOf } from "../ir/module.ts";
import { Shape } from "../ir/shape.ts";
import type { Executable } from "../runtime/executable.ts";
import { cut } from "../specialize/cut.ts";
import { expand } from "../specialize/expand.ts";
import { DeviceArgument, onHost } from "../targets/gpu/device/device-argument.ts";
import type { RunContext } from "../targets/target.ts";
import { fail, MigraphxError } from "../util/errors.ts";
import { memo, repeat } from "../util/lists.ts";
import { copyArgument, toGpu } from "./gpu.ts";
import { checkInput, type Inputs, isScalarForm } from "./inputs.ts";
import type { Program } from "./program.ts";

export function usesDeviceBuffers({ target, executable }: Program): boolean {
  return target?.name === "gpu" && executable?.options.offloadCopy === false;
}

/** From the eleventh on, MIGraphX pads the number so that the names sort in order. */
export function outputParameterName(index: number): string {
  return `main:#output_${index < 10 ? index : `:${String(index).padStart(5, "0")}`}`;
}

const knownOutputs = new WeakMap<Executable, Record<string, Shape>>();

/** A result whose shape is known only after the run has no parameter: the run allocates it. */
export function outputParameters(program: Program): Record<string, Shape> {
  if (!usesDeviceBuffers(program)) return {};
  return memo(knownOutputs, program.executable as Executable, () => {
    try {
      const shapes = program.getOutputShapes();
      const named = shapes.map((shape, i) => [outputParameterName(i), shape] as const);
      return Object.fromEntries(named.filter(([, shape]) => !shape.dynamic));
    } catch (error) {
      if (error instanceof MigraphxError) return {};
      throw error;
    }
  });
}

/** Its results are the arguments that were given for the output parameters. */
export async function runOnDeviceBuffers(
  program: Program,
  inputs: Inputs,
  { pacer, observe }: RunContext,
): Promise<Argument[]> {
  const { parameters, parameterNames, results } = program.source;
  const executable = program.executable as Executable;
  const args = parameters.map(({ shape }, i) => checkDeviceInput(parameterNames[i], shape, inputs));
  const outputs = results.map((_, i) => givenOutput(program, outputParameterName(i), inputs));
  let computed: Argument[];
  if (outputs.every((it) => it instanceof DeviceArgument) && isOnePlan(program, shapesOf(args))) {
    // A plan asks for its results' memory in order.
    let index = 0;
    const allocate = (shape: Shape): Argument => fitOutput(index, outputs[index++], shape);
    computed = await executable.run(args, { pacer, observe, allocate });
  } else {
    computed = await executable.run(await Promise.all(args.map(onHost)), { pacer, observe });
  }
  return Promise.all(
    computed.map(async (result, i) => {
      const output = outputs[i];
      if (!output) return toGpu(result);
      await copyArgument(result, fitOutput(i, output, result.shape));
      return output;
    }),
  );
}

/** A device tensor is checked through a stand-in, whose elements are all one in memory. */
function checkDeviceInput(name: string, expected: Shape, inputs: Inputs): Argument {
  const given = inputs[name];
  if (!(given instanceof DeviceArgument)) return checkInput(name, expected, inputs);
  const { type, lens, ndim } = given.shape;
  const standIn = Argument.zeros(new Shape(type, lens, repeat(0, ndim)));
  return given.reshape(checkInput(name, expected, { [name]: standIn }).shape.lens);
}

function givenOutput(program: Program, name: string, inputs: Inputs): Argument | undefined {
  const given = inputs[name];
  if (given instanceof Argument) return given;
  if (given !== undefined) fail(`Parameter ${name} must be an argument, as allocate_gpu gives`);
  return name in outputParameters(program) ? fail(`Parameter not found: ${name}`) : undefined;
}

/** The output at the result's lengths: a scalar may be given as lens {1}. */
function fitOutput(index: number, output: Argument, shape: Shape): Argument {
  if (output.shape.sameValues(shape)) return output;
  if (output.shape.type === shape.type && [output.shape, shape].every(isScalarForm)) {
    return output.reshape(shape.lens);
  }
  const name = outputParameterName(index);
  return fail(`Incorrect shape {${output.shape}} for parameter: ${name} should be: ${shape}`);
}

const verdicts = new WeakMap<Executable, Map<string, boolean>>();

/** Whether the target computes every result in one go. If not, the host must see the tensors. */
function isOnePlan({ source, executable }: Program, shapes: readonly Shape[]): boolean {
  const known = memo(verdicts, executable as Executable, () => new Map<string, boolean>());
  return memo(known, shapes.map((shape) => shape.key).join(" "), () => {
    const { outputs, rest } = cut(expand(source, shapes).module);
    return !rest && outputs.every((output, i) => output.kind === "head" && output.index === i);
  });
}
