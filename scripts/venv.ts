/** The Python environment of the tests and linters. `PYTHON` chooses the interpreter of a new one. */
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { run } from "./commands.ts";

const WINDOWS = process.platform === "win32";

export function pythonIn(venv: string): string {
  return resolve(venv, WINDOWS ? "Scripts/python.exe" : "bin/python");
}

export function createVenv(folder: string): string {
  run(process.env.PYTHON ?? (WINDOWS ? "python" : "python3"), ["-m", "venv", folder]);
  return pythonIn(folder);
}

/** Gives its interpreter, having installed again if `pyproject.toml` has changed. */
export function ensureVenv(folder = process.env.MIGRAPHX_TEST_VENV ?? ".venv"): string {
  const python = pythonIn(folder);
  const [stamp, wanted] = [join(folder, "installed.toml"), readFileSync("pyproject.toml", "utf8")];
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return python;
  process.stderr.write(`Setting up Python in ${folder}\n`);
  if (!existsSync(python)) createVenv(folder);
  run(python, ["-m", "pip", "install", "--quiet", "--editable", ".[dev]"]);
  writeFileSync(stamp, wanted);
  return python;
}
