/** Checks the formatting, lint rules and types of both languages. `--fix` mends what it can. */
import { run, runTool } from "./commands.ts";
import { ensureVenv } from "./venv.ts";

const fix = process.argv.includes("--fix");
const python = ensureVenv();

// Biome would pad each row of a Markdown table to the width of the longest.
const biome = fix ? ["check", "--write"] : ["ci", "--error-on-warnings"];
runTool("biome", [...biome, "--md-formatter-enabled=false"]);
run(python, ["-m", "ruff", "format", ...(fix ? [] : ["--check"])]);
run(python, ["-m", "ruff", "check", ...(fix ? ["--fix"] : [])]);
if (!fix) {
  runTool("tsc", []);
  run(python, ["-m", "mypy"]);
}
