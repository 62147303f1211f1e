/** What a `.mxr` file holds. None of it is code: a target compiles the graph again on loading. */
import type { Module } from "../ir/module.ts";
import type { Pass } from "../passes/pass.ts";
import { isRecorded, restorePass } from "../passes/recorded.ts";
import { fail } from "../util/errors.ts";
import { asBoolean, asFields, asList, asString } from "../util/untrusted.ts";
import type { ContainerReader, ContainerWriter } from "./container/index.ts";
import { ModuleReader, writeModules } from "./modules.ts";
import { literalReader, literalWriter } from "./tensors.ts";
import { readTuning, type Tuning, writeTuning } from "./tuning.ts";

export interface Compilation {
  readonly target: string;
  readonly offloadCopy: boolean;
  readonly fastMath: boolean;
  readonly tuning: Tuning;
}

export interface SavedProgram<Modules> {
  readonly modules: Modules;
  readonly outputNames: readonly string[];
  readonly edits: readonly Pass[];
  readonly compilation: Compilation | undefined;
}

export function writeProgram(
  { modules, outputNames, edits, compilation }: SavedProgram<readonly Module[]>,
  container: ContainerWriter,
): object {
  return {
    modules: writeModules(modules, literalWriter(container)),
    output_names: outputNames,
    edits: edits.map((pass) => {
      if (!isRecorded(pass)) return fail(`the pending pass ${pass.name} cannot be saved`);
      return { name: pass.name, data: pass.data };
    }),
    compiled: compilation && {
      target: compilation.target,
      offload_copy: compilation.offloadCopy,
      fast_math: compilation.fastMath,
      tuning: writeTuning(compilation.tuning),
    },
  };
}

export function readProgram(container: ContainerReader, lazy: boolean): SavedProgram<ModuleReader> {
  const { modules, output_names, edits, compiled } = container.content;
  return {
    modules: new ModuleReader(modules, literalReader(container, lazy)),
    outputNames: asList(output_names, "output_names").map((it) => asString(it, "an output name")),
    edits: asList(edits, "edits").map((edit) => {
      const { name, data } = asFields(edit, "an edit");
      return restorePass(asString(name, "an edit's name"), data);
    }),
    compilation: compiled === undefined ? undefined : readCompilation(compiled),
  };
}

function readCompilation(plain: unknown): Compilation {
  const fields = asFields(plain, "compiled");
  return {
    target: asString(fields.target, "target"),
    offloadCopy: asBoolean(fields.offload_copy, "offload_copy"),
    fastMath: asBoolean(fields.fast_math, "fast_math"),
    tuning: readTuning(fields.tuning),
  };
}
