/**
 * SwiftShader, a Vulkan driver that needs no GPU, for the tests and benchmarks of `gpu`. It comes
 * out of a development dependency, so setting it up needs no root.
 *
 * As a command, it runs its arguments in that environment: `tsx scripts/swiftshader.ts node x.js`.
 */
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { brotliDecompressSync } from "node:zlib";

const MODULES = fileURLToPath(new URL("../node_modules", import.meta.url));
const ARCHIVE = join(MODULES, "@sparticuz/chromium/bin/swiftshader.tar.br");
const FOLDER = join(MODULES, ".cache/swiftshader");
const MANIFEST = join(FOLDER, "vk_swiftshader_icd.json");

/** The folder appears all at once, so that another process never sees half of it. */
function unpack(): void {
  mkdirSync(dirname(FOLDER), { recursive: true });
  const scratch = mkdtempSync(`${FOLDER}-`);
  try {
    const input = brotliDecompressSync(readFileSync(ARCHIVE));
    execFileSync("tar", ["-x", "-f", "-", "-C", scratch], { input });
    if (!existsSync(MANIFEST)) renameSync(scratch, FOLDER);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/**
 * The variables to add to those of a process that is about to start. A missing adapter is then an
 * error. The driver is built for x86-64 Linux; elsewhere the machine's own adapter is used.
 */
export function gpuTestEnvironment(): Record<string, string> {
  const required = { MIGRAPHX_GPU_REQUIRED: "1" };
  if (process.platform !== "linux" || process.arch !== "x64") return required;
  if (!existsSync(MANIFEST)) unpack();
  const libraries = [FOLDER, process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter);
  return { ...required, LD_LIBRARY_PATH: libraries, VK_ICD_FILENAMES: MANIFEST };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [command, ...args] = process.argv.slice(2);
  const added = gpuTestEnvironment();
  if (command) {
    const env = { ...process.env, ...added };
    const { status, error } = spawnSync(command, args, { env, stdio: "inherit" });
    if (error) throw error;
    process.exitCode = status ?? 1;
  } else {
    for (const [name, value] of Object.entries(added)) console.log(`${name}=${value}`);
  }
}
