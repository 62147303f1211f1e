/**
 * `npm test` runs both suites. `npm test -- node [REGEX]` runs uvu's, on the files that match, and
 * `npm test -- python [ARGS]` runs pytest.
 */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { delimiter, dirname } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { toolScript } from "./commands.ts";
import { gpuTestEnvironment } from "./swiftshader.ts";
import { ensureVenv } from "./venv.ts";

interface Counts {
  readonly passed: number;
  readonly failed: number;
  readonly skipped: number;
}

const python = ensureVenv();
const env = {
  ...process.env,
  ...gpuTestEnvironment(),
  PATH: [dirname(python), process.env.PATH].join(delimiter),
};

/** A runner that dies, or ends with no test run, counts as one failure. */
async function runSuite(command: string[], count: (output: string) => Counts): Promise<Counts> {
  const child = spawn(command[0], command.slice(1), { env, stdio: ["ignore", "pipe", "inherit"] });
  let output = "";
  child.stdout.on("data", (chunk: Buffer) => {
    process.stdout.write(chunk);
    output += chunk;
  });
  const [status] = await once(child, "close");
  const counts = count(stripVTControlCharacters(output));
  const broken = status !== 0 || counts.passed === 0;
  return { ...counts, failed: Math.max(counts.failed, Number(broken)) };
}

function lastNumber(output: string, pattern: RegExp): number {
  return Number([...output.matchAll(pattern)].at(-1)?.[1] ?? 0);
}

function testNode([filter = ""]: string[]): Promise<Counts> {
  const uvu = ["node_modules/uvu/bin.js", "tests", `(?=.*(${filter})).*\\.test\\.ts$`];
  return runSuite([process.execPath, toolScript("tsx"), ...uvu], (output) => {
    const passed = lastNumber(output, /^ +Passed: +(\d+)/gm);
    const failed = lastNumber(output, /^ +Total: +(\d+)/gm) - passed;
    return { passed, failed, skipped: lastNumber(output, /^ +Skipped: +(\d+)/gm) };
  });
}

function testPython(args: string[]): Promise<Counts> {
  return runSuite([python, "-m", "pytest", "-q", ...args], (output) => {
    const summary = output.trimEnd().split("\n").at(-1) ?? "";
    const count = (word: string): number => lastNumber(summary, new RegExp(`(\\d+) ${word}`, "g"));
    const failed = count("failed") + count("error");
    return { passed: count("passed"), failed, skipped: count("skipped") };
  });
}

const [only, ...args] = process.argv.slice(2);
if (only && only !== "node" && only !== "python") {
  process.stderr.write("Usage: npm test [-- node [REGEX] | -- python [ARGS]]\n");
  process.exit(2);
}
const results: Counts[] = [];
if (only !== "python") results.push(await testNode(args));
if (only !== "node") results.push(await testPython(args));
const total = (key: keyof Counts): number => results.reduce((sum, it) => sum + it[key], 0);
console.log(`\n${total("passed")} passed, ${total("failed")} failed, ${total("skipped")} skipped`);
process.exitCode = total("failed") > 0 ? 1 : 0;
