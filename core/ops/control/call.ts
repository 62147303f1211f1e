/** What the operators that run modules have in common. */
import { Argument } from "../../ir/argument.ts";
import { shapeAt } from "../../ir/infer.ts";
import { type Module, shapesOf } from "../../ir/module.ts";
import type { ControlContext } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";

export function checkModuleCount(modules: readonly Module[], count: number): void {
  if (modules.length !== count) fail(`takes ${count} modules, but was given ${modules.length}`);
}

export function resultShapes(module: Module): Shape[] {
  return shapesOf(module.results).map((shape) => shape.asStandard());
}

/** Without those that closure conversion added, which `closure` supplies. */
export function ownParameterNames(module: Module): string[] {
  return module.parameterNames.filter((name) => !name.startsWith("#outer"));
}

/** Whether a value suits a declared shape. A scalar may stand for lens {1}, and the reverse. */
export function suits(given: Shape, declared: Shape): boolean {
  if (declared.dynamic || given.sameValues(declared)) return true;
  return given.type === declared.type && given.elements === 1 && declared.elements === 1;
}

/** Runs a module that was built for certain shapes, checking that it gets them. */
export function callModule(
  context: ControlContext,
  module: Module,
  args: readonly Argument[],
): Promise<Argument[]> {
  const names = ownParameterNames(module);
  if (names.length !== args.length) {
    fail(`module ${module.name} has ${names.length} parameters, but was given ${args.length}`);
  }
  const { parameters } = module;
  const fitted = args.map((arg, i) => {
    const { shape } = parameters[i];
    if (!suits(arg.shape, shape)) fail(`parameter ${names[i]} is {${shape}}, not {${arg.shape}}`);
    return shape.dynamic || shape.ndim === arg.shape.ndim ? arg : arg.reshape(shape.lens);
  });
  return context.run(module, fitted);
}

export function onlyValue(arg: Argument, what: string): number {
  const single = !arg.subArguments && arg.shape.elements === 1;
  return single ? arg.numbers()[0] : fail(`${what} must be one value, but is {${arg.shape}}`);
}

/** Adds an iteration's scan outputs, which end its `results`, to `rows`. Gives the carried values. */
export function collectRows(
  results: readonly Argument[],
  carried: number,
  rows: readonly Argument[][],
): Argument[] {
  if (carried < 0 || results.length !== carried + rows.length) {
    fail(`the module must give ${carried} carried values and ${rows.length} scan outputs`);
  }
  for (const [k, steps] of rows.entries()) steps.push(results[carried + k]);
  return results.slice(0, carried);
}

/** The elements at one place along `axis`, as a view without that axis. */
export function stepOf(arg: Argument, axis: number, index: number): Argument {
  const { type, lens, strides } = arg.shape;
  const shape = new Shape(type, lens.toSpliced(axis, 1), strides.toSpliced(axis, 1));
  return arg.view(shape, index * strides[axis]);
}

/** The steps along a new axis. `whenEmpty` gives a step's shape if there are none. */
export function stack(steps: readonly Argument[], axis: number, whenEmpty: Shape): Argument {
  const step = steps[0]?.shape ?? shapeAt(whenEmpty, "min");
  if (step.type === "tuple_type") fail("a scan output must be a tensor");
  const result = Argument.zeros(step.withLens(step.lens.toSpliced(axis, 0, steps.length)));
  steps.forEach((arg, i) => {
    if (!arg.shape.sameValues(step)) fail(`a scan output changed from {${step}} to {${arg.shape}}`);
    stepOf(result, axis, i).assign(arg);
  });
  return result;
}
