/** Writes a program in the form that the flags ask for. */
import type { Program } from "../../api/program.ts";
import { save, saveBuffer } from "../../api/storage.ts";
import type { Module } from "../../ir/module.ts";
import { fail } from "../../util/errors.ts";
import { writeTo } from "../files.ts";
import type { WriteFlags } from "../flags/options.ts";
import { toGraphviz } from "./graphviz.ts";

/** As `print` shows them: a compiled program's kernels, or else its graph. */
export function shownModules(program: Program): Module[] {
  return program.executable?.describe() ?? program.getModules();
}

export function checkWriteFlags({ cpp, binary, netron, output }: WriteFlags): void {
  if (cpp) fail("--cpp cannot be honoured, since migraphx-ts has no C++ API: use --python");
  if ((binary || netron) && output === undefined && process.stdout.isTTY) {
    fail("Binary output is not written to a terminal: give --output");
  }
}

export async function writeProgram(program: Program, flags: WriteFlags): Promise<void> {
  const { output } = flags;
  if (flags.python) return writeTo(output, program.toPy());
  if (flags.graphviz) return writeTo(output, toGraphviz(shownModules(program), flags.brief));
  if (flags.netron) {
    const { toNetron } = await import("./netron.ts");
    return writeTo(output, toNetron(shownModules(program)));
  }
  const saves = flags.json || flags.binary || (output !== undefined && !flags.text);
  if (!saves) return writeTo(output, `${program}\n`);
  const options = { format: flags.json ? "json" : "msgpack" } as const;
  if (output === undefined) return writeTo(output, await saveBuffer(program, options));
  return save(program, output, options);
}
