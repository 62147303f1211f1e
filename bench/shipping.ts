/**
 * `npx tsx bench/shipping.ts MODEL.onnx [DRIVER FLAGS...]` prints how long tuning takes, what it
 * gains, and how soon a `.mxr` gives its first result. The two sides take turns.
 */
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { assetPath } from "../core/platform/assets.ts";
import { timeRatio } from "../core/tuning/judge.ts";

const TURNS = 5;

const [model, ...given] = process.argv.slice(2);
const flags = [...given, ...(given.includes("--gpu") ? [] : ["--cpu"]), "--enable-offload-copy"];
const folder = mkdtempSync(join(tmpdir(), "migraphx-bench-"));
const [plain, tuned] = [join(folder, "plain.mxr"), join(folder, "tuned.mxr")];

/** A new process, with no tuning database. */
function driver(...args: string[]): { seconds: number; output: string } {
  const start = performance.now();
  const command = [assetPath("driver.js"), ...args, ...flags, "--log-level", "error"];
  const env = { ...process.env, MIGRAPHX_CACHE_DIR: "off" };
  const output = execFileSync(process.execPath, command, { env, encoding: "utf8", maxBuffer: 1e8 });
  return { seconds: (performance.now() - start) / 1000, output };
}

function ratio(first: string, second: string, measure: (file: string) => number): string {
  const turns = Array.from({ length: TURNS }, () => [measure(first), measure(second)]);
  const [firsts, seconds] = [0, 1].map((side) => turns.map((turn) => turn[side]));
  return timeRatio(firsts, seconds).toFixed(2);
}

const runTime = (file: string): number =>
  JSON.parse(driver("perf", file, "-n", "20", "--json").output).ms.total;

try {
  driver("compile", model, "-o", plain);
  const { seconds } = driver("compile", model, "--exhaustive-tune", "-o", tuned);
  const figures = [
    `tuning takes ${seconds.toFixed(0)} s`,
    `run time, default / tuned: ${ratio(plain, tuned, runTime)}`,
    `first result, .mxr / .onnx: ${ratio(plain, model, (file) => driver("run", file).seconds)}`,
  ];
  process.stdout.write(`${model}: ${figures.join("; ")}\n`);
} finally {
  rmSync(folder, { recursive: true });
}
