/** Installs and builds what is out of date. It is JavaScript, since it runs before `tsx` exists. */
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

const modified = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const installed = modified("node_modules/.package-lock.json") >= modified("package-lock.json");

// Installing builds too.
const args = installed ? ["run", "--silent", "build"] : ["ci", "--no-audit", "--no-fund"];
const npm = spawnSync(process.execPath, [process.env.npm_execpath, ...args], { stdio: "inherit" });
process.exitCode = npm.status ?? 1;
