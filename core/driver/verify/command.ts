/** The `verify` command: what its flags ask to be compared, and how closely. */
import type { Program } from "../../api/program.ts";
import { load } from "../../api/storage.ts";
import { isFloat, TYPES } from "../../ir/dtype.ts";
import { shapesOf } from "../../ir/module.ts";
import { expand } from "../../specialize/expand.ts";
import type { Target } from "../../targets/target.ts";
import { fail } from "../../util/errors.ts";
import { formatNumber } from "../../util/format.ts";
import type { Flags } from "../flags/options.ts";
import { log } from "../log.ts";
import { writeProgram } from "../output/write.ts";
import { type Arguments, makeInputs } from "../program/arguments.ts";
import { chooseTarget, compileWith, namedTarget, quantizes } from "../program/compile.ts";
import { isCuttable } from "../program/edit.ts";
import { withModule } from "../program/excerpt.ts";
import { loadProgram } from "../program/load.ts";
import type { Tolerance } from "./compare.ts";
import { Verifier } from "./verifier.ts";

const TOLERANCES = {
  full: { rms: 1e-3, absolute: 1e-3, relative: 1e-3 },
  narrow: { rms: 8e-2, absolute: 4e-2, relative: 4e-2 },
  fourBits: { rms: 8e-1, absolute: 4e-1, relative: 4e-1 },
} satisfies Record<string, Tolerance>;

function usualTolerance(programs: readonly Program[], flags: Flags): Tolerance {
  const modules = programs.flatMap((program) => program.getModules());
  const types = new Set(modules.flatMap((it) => it.instructions().map((ins) => ins.type)));
  const bits = Math.min(...[...types].filter(isFloat).map((type) => TYPES[type].bits));
  if (bits <= 4 || types.has("fp4x2_type")) return TOLERANCES.fourBits;
  const narrow = bits < 32 || quantizes(flags) || programs.some((it) => it.edits.length > 0);
  return narrow ? TOLERANCES.narrow : TOLERANCES.full;
}

function toleranceFor(programs: readonly Program[], flags: Flags): Tolerance {
  const { rms, absolute, relative } = usualTolerance(programs, flags);
  return {
    rms: flags.rmsTol ?? rms,
    absolute: flags.atol ?? absolute,
    relative: flags.rtol ?? relative,
  };
}

/** `given` is checked in place of the target that the flags name. */
export async function verify(flags: Flags, given?: Target): Promise<void> {
  const asNamed = { target: given ?? namedTarget(flags) };
  const loaded = await loadProgram(flags, asNamed);
  const other = flags.compiledModel ? await load(flags.compiledModel, asNamed) : undefined;
  if (other && !other.isCompiled()) fail(`${flags.compiledModel} is not compiled`);
  const program = withModule(loaded, loaded.source, loaded.getOutputNames());
  await writeProgram(program, flags);

  const tolerance = toleranceFor(other ? [program, other] : [program], flags);
  const figures = { rms_tol: tolerance.rms, atol: tolerance.absolute, rtol: tolerance.relative };
  for (const [name, value] of Object.entries(figures)) log.info(`${name}: ${formatNumber(value)}`);

  // A compiled file's target carries its tuning.
  const target = loaded.target ?? given ?? (await chooseTarget(flags));
  const inputs = await makeInputs(program, flags);
  const compile = (subject: Program, calibration: Arguments): Promise<void> =>
    compileWith(subject, target, flags, async () => calibration);
  const { refUseDouble } = flags;
  const verifier = new Verifier({ program, inputs, tolerance, refUseDouble, compile });

  const mode = (["perInstruction", "reduce", "bisect"] as const).find((name) => flags[name]);
  const { source } = program;
  const shapes = shapesOf(source.parameterNames.map((name) => inputs[name]));
  const compiled = other ?? (loaded.isCompiled() && !quantizes(flags) ? loaded : undefined);
  const passed = mode
    ? await verifier[mode](isCuttable(source) ? source : expand(source, shapes).module)
    : await verifier.whole(flags.file ?? "the test program", compiled);
  if (!passed) fail("MIGraphX verification failed.");
  log.info("MIGraphX verification passed successfully.");
}
