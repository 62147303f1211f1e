/** Operators that run one module once. Inputs go to parameters in the order of their names. */
import { Argument } from "../../ir/argument.ts";
import type { Module } from "../../ir/module.ts";
import { type ControlContext, defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { int, shape, string } from "../attributes.ts";
import {
  callModule,
  checkModuleCount,
  onlyValue,
  ownParameterNames,
  resultShapes,
  suits,
} from "./call.ts";

/** The arguments of `module`, where `args` has one for each name that any of `among` has. */
function argumentsFor(
  module: Module,
  args: readonly Argument[],
  among: readonly Module[] = [module],
): Argument[] {
  const names = [...new Set(among.flatMap(ownParameterNames))].sort();
  return ownParameterNames(module).map(
    (name) => args[names.indexOf(name)] ?? fail(`no input is left for the parameter ${name}`),
  );
}

function runOnlyModule(args: readonly Argument[], context: ControlContext): Promise<Argument[]> {
  const [module] = context.modules;
  return callModule(context, module, argumentsFor(module, args));
}

function onlyModuleShapes(modules: readonly Module[]): Shape[] {
  checkModuleCount(modules, 1);
  return resultShapes(modules[0]);
}

export const ifOp = defineOperator("if", {
  attrs: {},
  arity: [1, Infinity],
  takesDynamic: true,
  shape(_, _inputs, modules) {
    checkModuleCount(modules, 2);
    const [whenTrue, whenFalse] = modules.map((module) => Shape.tuple(resultShapes(module)));
    if (whenTrue.sameValues(whenFalse)) return whenTrue;
    if (whenTrue.dynamic || whenFalse.dynamic) return Shape.unknown;
    return fail(`the modules' output shapes differ: ${whenTrue} and ${whenFalse}`);
  },
  async control(_, [condition, ...args], context) {
    const { modules } = context;
    const taken = modules[onlyValue(condition, "the condition") ? 0 : 1];
    return Argument.tuple(await callModule(context, taken, argumentsFor(taken, args, modules)));
  },
});

/** Runs the first module whose parameters have the shapes of the inputs. */
export const selectModule = defineOperator("select_module", {
  attrs: { output_dyn_shapes: shape() },
  arity: [1, Infinity],
  takesDynamic: true,
  shape: ({ output_dyn_shapes }) =>
    output_dyn_shapes.subShapes ? output_dyn_shapes : Shape.unknown,
  async control(_, args, context) {
    for (const module of context.modules) {
      const given = argumentsFor(module, args);
      const { parameters } = module;
      if (!given.every((arg, i) => suits(arg.shape, parameters[i].shape))) continue;
      return Argument.tuple(await callModule(context, module, given));
    }
    return fail(`no module takes the shapes ${args.map((arg) => `{${arg.shape}}`).join(", ")}`);
  },
});

/** A program has one target, so the module runs there whatever `target_id` says. */
export const runOnTarget = defineOperator("run_on_target", {
  attrs: { target_id: int(0) },
  arity: [0, Infinity],
  takesDynamic: true,
  shape: (_, _inputs, modules) => Shape.tuple(onlyModuleShapes(modules)),
  control: async (_, args, context) => Argument.tuple(await runOnlyModule(args, context)),
});

/** Its result is the module's, or a tuple if that has several. */
export const group = defineOperator("group", {
  attrs: { tag: string() },
  arity: [0, Infinity],
  takesDynamic: true,
  shape(_, _inputs, modules) {
    const shapes = onlyModuleShapes(modules);
    return shapes.length === 1 ? shapes[0] : Shape.tuple(shapes);
  },
  async control(_, args, context) {
    const results = await runOnlyModule(args, context);
    return results.length === 1 ? results[0] : Argument.tuple(results);
  },
});
