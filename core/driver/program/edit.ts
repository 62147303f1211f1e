/** The flags that change a program as it is loaded. They pin its open axes. */
import { applyPasses } from "../../api/passes.ts";
import type { Program } from "../../api/program.ts";
import { returnOp } from "../../ir/builtins.ts";
import type { Module } from "../../ir/module.ts";
import { capturesOf } from "../../specialize/close.ts";
import { expand } from "../../specialize/expand.ts";
import { fail } from "../../util/errors.ts";
import type { LoadFlags } from "../flags/options.ts";
import { excerpt, withModule } from "./excerpt.ts";
import { inputShapes } from "./shapes.ts";

const OPTIMIZE = [
  "eliminate_identity",
  "simplify_algebra",
  "simplify_reshapes",
  "propagate_constant",
  "eliminate_pad",
];

export function hasEdits(flags: LoadFlags): boolean {
  const { trim, trimSize, replaceLiterals, optimize, applyPass } = flags;
  return Boolean(trim || trimSize || replaceLiterals || optimize || applyPass);
}

/** Whether its shapes are known, and its submodules use nothing of its own. */
export function isCuttable(module: Module): boolean {
  const isOpen = module.parameters.some((parameter) => parameter.shape.dynamic);
  return !isOpen && module.instructions().every((ins) => capturesOf(ins.modules).length === 0);
}

export function applyEdits(loaded: Program, flags: LoadFlags): Program {
  const { trim, trimSize, replaceLiterals, optimize, applyPass = [] } = flags;
  const program = trim || trimSize || replaceLiterals ? cutDown(loaded, flags) : loaded;
  const passes = [...(optimize ? OPTIMIZE : []), ...applyPass];
  if (passes.length > 0) applyPasses(program, passes);
  return program;
}

function cutDown(program: Program, flags: LoadFlags): Program {
  const { trim = 0, trimSize = 0, replaceLiterals: literalsAsParameters } = flags;
  const { source } = program;
  const whole = isCuttable(source) ? source : expand(source, inputShapes(program, flags)).module;
  if (trim >= whole.size) fail(`--trim ${trim} leaves none of the ${whole.size} instructions`);
  const rest = whole.instructions().slice(0, whole.size - trim);
  const kept = rest.filter((ins) => !ins.is(returnOp)).slice(-trimSize);
  if (trim > 0) return withModule(program, excerpt(kept, { literalsAsParameters }).module);
  const { module } = excerpt(kept, { literalsAsParameters, results: whole.results });
  return withModule(program, module, program.getOutputNames());
}
