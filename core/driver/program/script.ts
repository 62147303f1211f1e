/** A model given as a Python script that leaves a `program` in a global. The script is run. */
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Program } from "../../api/program.ts";
import { type LoadOptions, load } from "../../api/storage.ts";
import { envString } from "../../platform/env.ts";
import { fail } from "../../util/errors.ts";

const SAVE_PROGRAM = `
import runpy, sys, migraphx
script, saved = sys.argv[1:]
sys.argv = [script]
values = runpy.run_path(script, {"migraphx": migraphx}, "__main__").values()
programs = [value for value in values if isinstance(value, migraphx.program)]
if not programs:
    sys.exit("it leaves no program in a global")
migraphx.save(programs[0], saved)
`;

export async function loadScript(script: string, options: LoadOptions): Promise<Program> {
  const python = envString("PYTHON") ?? (process.platform === "win32" ? "python" : "python3");
  const folder = mkdtempSync(join(tmpdir(), "migraphx-"));
  try {
    const saved = join(folder, "program.mxr");
    const { error, status, stderr } = spawnSync(python, ["-c", SAVE_PROGRAM, script, saved], {
      stdio: ["ignore", process.stderr, "pipe"],
      encoding: "utf8",
    });
    if (error) {
      fail(`Cannot run ${script} with ${python}, so set MIGRAPHX_PYTHON: ${error.message}`);
    }
    if (status !== 0) fail(`Cannot run ${script}: ${stderr.trim().split("\n").at(-1)}`);
    return await load(saved, options);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
