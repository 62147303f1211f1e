import type { Inputs } from "../../core/api/inputs.ts";
import { Program } from "../../core/api/program.ts";
import { getTarget } from "../../core/api/targets.ts";
import type { CompileOptions, Target } from "../../core/targets/target.ts";
import { watchTuning } from "../../core/tuning/search.ts";
import type { Methods } from "../method.ts";

export const programMethods: Methods = {
  getTarget: (_, name: string) => getTarget(name).name,
  createProgram: () => new Program(),
  compile({ signal, progress }, program: Program, target: Target, options: CompileOptions) {
    const stopWatching = watchTuning(progress);
    return program.compile(target, { ...options, signal }).finally(stopWatching);
  },
  run: (call, program: Program, inputs: Inputs) => program.run(inputs, call),
  isCompiled: (_, program: Program) => program.isCompiled(),
  getParameterNames: (_, program: Program) => program.getParameterNames(),
  getParameterShapes: (_, program: Program) => program.getParameterShapes(),
  getOutputNames: (_, program: Program) => program.getOutputNames(),
  getOutputShapes: (_, program: Program) => program.getOutputShapes(),
  getMainModule: (_, program: Program) => program.getMainModule(),
  createModule: (_, program: Program, name: string) => program.createModule(name),
  sort: (_, program: Program) => void program.sort(),
  toPy: (_, program: Program) => program.toPy(),
  text: (_, printable: object) => String(printable),
};
