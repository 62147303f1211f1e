/**
 * Installs the last commit in each of five ways, into clean places, and runs a model there.
 * `npm run test:packages -- wheel tarball` tries only those named.
 */
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { run, toolScript } from "./commands.ts";
import { gpuTestEnvironment } from "./swiftshader.ts";
import { createVenv, ensureVenv } from "./venv.ts";

const USERS = resolve("tests/packages");
const scratch = mkdtempSync(join(tmpdir(), "migraphx-packages-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

const model = join(scratch, "model.onnx");
const gpu = gpuTestEnvironment();

function folder(name: string): string {
  const path = join(scratch, name);
  mkdirSync(path, { recursive: true });
  return path;
}

function clone(name: string): string {
  run("git", ["clone", "--quiet", ".", folder(name)]);
  return folder(name);
}

function gitUrl(name: string): string {
  return `git+${pathToFileURL(clone(name))}`;
}

function onlyFileIn(path: string): string {
  return join(path, readdirSync(path)[0]);
}

/** The shell's tools and git, but no Node and no compiler. */
function barePath(): string {
  const bin = folder("bin");
  const tools = "sh env git uname sed basename dirname";
  const link = `for tool in ${tools}; do ln -sf "$(command -v $tool)" "$0"; done`;
  run("sh", ["-c", link, bin]);
  return bin;
}

function checkPip(name: string, requirement: (pip: (...args: string[]) => void) => string): void {
  const python = createVenv(folder(`${name}-venv`));
  const PATH = `${dirname(python)}:${barePath()}`;
  const env = { ...process.env, ...gpu, PATH, MIGRAPHX_NODE: undefined, PYTHONPATH: undefined };
  const options = { env, cwd: folder(`${name}-user`) };
  const pip = (...args: string[]): void => run(python, ["-m", "pip", "-q", ...args], options);
  pip("install", requirement(pip));
  rmSync(join(scratch, name), { recursive: true }); // what is installed must stand alone
  run(python, [join(USERS, "use.py"), model], options);
  run("migraphx-driver", ["verify", model, "--cpu", "--log-level", "error"], {
    ...options,
    stdio: ["ignore", "ignore", "inherit"],
  });
}

function npm(cwd: string, ...args: string[]): void {
  const env = { ...process.env, PATH: `${barePath()}:${nodeOnlyPath()}` };
  run("npm", ["--loglevel=error", "--no-audit", "--no-fund", ...args], { cwd, env });
}

function nodeOnlyPath(): string {
  const bin = folder("node-bin");
  const link = `ln -sf "$1" "$0/node"; ln -sf "$(command -v npm)" "$0"`;
  run("sh", ["-c", link, bin, process.execPath]);
  return bin;
}

function checkNpm(name: string, specifier: string): void {
  const cwd = folder(`${name}-user`);
  cpSync(USERS, cwd, { recursive: true });
  writeFileSync(join(cwd, "package.json"), "{}");
  npm(cwd, "install", specifier);
  const options = { cwd, env: { ...process.env, ...gpu } };
  run(process.execPath, ["use.mjs", model], options);
  run(process.execPath, ["use.cjs", model], options);
  if (process.allowedNodeEnvironmentFlags.has("--experimental-require-module")) {
    run(process.execPath, ["--no-experimental-require-module", "use.cjs", model], options);
  }
  const tsc = [resolve(toolScript("tsc")), "--noEmit", "--strict", "--module", "nodenext"];
  run(process.execPath, [...tsc, "--target", "es2023", "types.mts", "types.cts"], options);
  run(
    join(cwd, "node_modules/.bin/migraphx-driver"),
    ["params", model, "--log-level", "error"],
    options,
  );
}

const ROUTES: Record<string, () => void> = {
  wheel: () =>
    checkPip("wheel", (pip) => {
      pip("wheel", "--no-deps", "--wheel-dir", folder("wheels"), clone("wheel"));
      return onlyFileIn(folder("wheels"));
    }),
  checkout: () => checkPip("checkout", () => clone("checkout")),
  "pip-git": () => checkPip("pip-git", () => gitUrl("pip-git")),
  tarball() {
    const source = clone("tarball");
    npm(source, "ci");
    npm(source, "pack", "--pack-destination", folder("tarballs"));
    checkNpm("tarball", onlyFileIn(folder("tarballs")));
  },
  "npm-git": () => checkNpm("npm-git", gitUrl("npm-git")),
};

run(ensureVenv(), [join(USERS, "make_model.py"), model]);
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ROUTES);
for (const name of chosen) {
  if (!(name in ROUTES)) throw new Error(`The routes are ${Object.keys(ROUTES).join(", ")}`);
  console.log(`Installing: ${name}`);
  ROUTES[name]();
}
console.log(`Every install works: ${chosen.join(", ")}`);
