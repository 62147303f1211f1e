/** Running other programs from a script. */
import { type SpawnSyncOptions, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";

/** Shows the command's output, and ends the script if it fails. */
export function run(command: string, args: string[], options: SpawnSyncOptions = {}): void {
  const { status, error } = spawnSync(command, args, { stdio: "inherit", ...options });
  if (status === 0) return;
  process.stderr.write(`Failed: ${command} ${args.join(" ")}\n${error?.message ?? ""}\n`);
  process.exit(status ?? 1);
}

const PACKAGES = { tsc: "typescript", biome: "@biomejs/biome", tsx: "tsx" };

/** The script behind a development tool's command. On Windows, the command itself needs a shell. */
export function toolScript(tool: keyof typeof PACKAGES): string {
  const folder = `node_modules/${PACKAGES[tool]}`;
  const { bin } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  return `${folder}/${bin[tool] ?? bin}`;
}

export function runTool(tool: keyof typeof PACKAGES, args: string[]): void {
  run(process.execPath, [toolScript(tool), ...args]);
}
