/**
 * Builds `dist/`: the WASM modules from `asm/`, and a bundle for each entry point. `--package` adds
 * what only an installed package needs: type declarations, and a CommonJS bundle.
 */
import { appendFileSync, chmodSync, existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { type BuildOptions, build } from "esbuild";
import { runTool } from "./commands.ts";

const BUNDLES = {
  index: "core/index.ts",
  bridge: "bridge/main.ts",
  driver: "core/driver/main.ts",
  worker: "core/platform/worker-main.ts",
};

const FOR_NODE: BuildOptions = {
  bundle: true,
  platform: "node",
  target: "node20",
  packages: "external",
  logLevel: "warning",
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

async function buildBundles(): Promise<void> {
  const { metafile } = await build({
    ...FOR_NODE,
    entryPoints: BUNDLES,
    outdir: "dist",
    format: "esm",
    splitting: true,
    metafile: true,
  });
  // Chunks are named by their content, so those of earlier builds would pile up.
  for (const file of readdirSync("dist").map((name) => `dist/${name}`)) {
    if (file.endsWith(".js") && !(file in metafile.outputs)) rmSync(file);
  }
  chmodSync("dist/driver.js", 0o755);
}

/** For `require` before Node 20.19, which cannot load an ES module. */
async function buildCommonJs(): Promise<void> {
  await build({
    ...FOR_NODE,
    entryPoints: [BUNDLES.index],
    outfile: "dist/index.cjs",
    format: "cjs",
    define: { "import.meta.url": "bundleUrl" },
    banner: {
      js: '"use strict"; const bundleUrl = require("node:url").pathToFileURL(__filename).href;',
    },
  });
}

function buildDeclarations(): void {
  rmSync("dist/types", { recursive: true, force: true });
  runTool("tsc", ["--project", "scripts/tsconfig.types.json"]);
  // onnx-proto's declarations use a `Long` that they do not declare.
  appendFileSync("dist/types/index.d.ts", 'declare module "onnx-proto" { interface Long {} }\n');
}

await buildWasm();
await buildBundles();
if (process.argv.includes("--package")) {
  await buildCommonJs();
  buildDeclarations();
}
