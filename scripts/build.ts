/** Builds `dist/`: the WASM modules from `asm/`, and a bundle for each entry point. */
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

const BUNDLES = {
  index: "core/index.ts",
  bridge: "bridge/main.ts",
  driver: "core/driver/main.ts",
  worker: "core/platform/worker-main.ts",
};

function newestIn(folder: string): number {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return Math.max(...files.map((file) => statSync(join(folder, file)).mtimeMs));
}

/** Each folder of `asm/` is a target of `asconfig.json`, built if it has changed. */
async function buildWasm(): Promise<void> {
  for (const target of readdirSync("asm")) {
    const [folder, output] = [`asm/${target}`, `dist/${target}.wasm`];
    const changed = Math.max(newestIn(folder), statSync("asconfig.json").mtimeMs);
    if (existsSync(output) && statSync(output).mtimeMs > changed) continue;
    const asc = await import("assemblyscript/asc");
    const streams = { stdout: process.stdout, stderr: process.stderr };
    const { error } = await asc.main([`${folder}/index.ts`, "--target", target], streams);
    if (error) throw error;
  }
}

await buildWasm();
await build({
  entryPoints: Object.fromEntries(Object.entries(BUNDLES).filter(([, file]) => existsSync(file))),
  outdir: "dist",
  bundle: true,
  splitting: true,
  platform: "node",
  format: "esm",
  target: "node20",
  packages: "external",
  logLevel: "warning",
});
