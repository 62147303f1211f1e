import { Program } from "../../core/api/program.ts";
import { getTarget } from "../../core/api/targets.ts";
import { Argument } from "../../core/ir/argument.ts";
import { Module } from "../../core/ir/module.ts";
import type { CompileOptions } from "../../core/targets/target.ts";
import { watchTuning } from "../../core/tuning/search.ts";
import * as is from "../kinds.ts";
import { type Methods, method } from "../method.ts";

const isPrintable = is.instance("a program, a module or an argument", Program, Module, Argument);

const isCompileOptions = is.options<Omit<CompileOptions, "tuner">>({
  offloadCopy: is.boolean,
  fastMath: is.boolean,
  exhaustiveTune: is.boolean,
});

export const programMethods: Methods = {
  getTarget: method([is.string], (_, name) => getTarget(name).name),
  createProgram: method([], () => new Program()),
  compile: method([is.program, is.target, isCompileOptions], (call, program, target, options) => {
    const stopWatching = watchTuning(call.progress);
    return program.compile(target, { ...options, signal: call.signal }).finally(stopWatching);
  }),
  run: method([is.program, is.inputs], (call, program, inputs) => program.run(inputs, call)),
  isCompiled: method([is.program], (_, program) => program.isCompiled()),
  getParameterNames: method([is.program], (_, program) => program.getParameterNames()),
  getParameterShapes: method([is.program], (_, program) => program.getParameterShapes()),
  getOutputNames: method([is.program], (_, program) => program.getOutputNames()),
  getOutputShapes: method([is.program], (_, program) => program.getOutputShapes()),
  getMainModule: method([is.program], (_, program) => program.getMainModule()),
  createModule: method([is.program, is.string], (_, program, name) => program.createModule(name)),
  sort: method([is.program], (_, program) => void program.sort()),
  toPy: method([is.program], (_, program) => program.toPy()),
  text: method([isPrintable], (_, printable) => String(printable)),
};
