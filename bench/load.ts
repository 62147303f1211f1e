/**
 * Behaviour under load: many calls at once in one process, and several processes on few cores.
 *
 *   npx tsx bench/load.ts MODEL.onnx or FOLDER
 *
 * It exits with 1 if an answer differs, a run holds the event loop for over 50 ms, or four
 * processes together lose more than a third of one's throughput.
 */
import { execFile } from "node:child_process";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import { getTarget, Module, Program, Shape } from "../core/index.ts";
import { Builder } from "../core/ops/builder.ts";
import { range, sum } from "../core/util/lists.ts";
import { compileCase, loadCase } from "./cases.ts";

const [CALLS, PROGRAMS, PROCESSES] = [10_000, 4, 4];
const [START_UP_MS, MEASURED_MS] = [10_000, 5000];
const LONGEST_DELAY_MS = 50;

const [path, startAt] = process.argv.slice(2);
const model = loadCase(path);
const program = await compileCase(model);

/** Runs for each second, from a moment that all of the processes share. */
async function throughput(start: number): Promise<number> {
  while (Date.now() < start) await program.run(model.inputs);
  let runs = 0;
  for (; Date.now() < start + MEASURED_MS; runs++) await program.run(model.inputs);
  return (1000 * runs) / (Date.now() - start);
}

async function scaler(factor: number): Promise<Program> {
  const b = new Builder(new Module());
  b.module.addReturn([b.mul(b.module.addParameter("x", new Shape("float_type", [1])), factor)]);
  const scaling = new Program(b.module);
  await scaling.compile(getTarget("cpu"));
  return scaling;
}

async function manyCalls(): Promise<boolean> {
  const programs = await Promise.all(range(PROGRAMS).map(scaler));
  const [expected] = await program.run(model.inputs);
  const small = async (i: number): Promise<boolean> => {
    const [y] = await programs[i % PROGRAMS].run({ x: Float32Array.of(i) });
    return y.data[0] === i * (i % PROGRAMS);
  };
  const large = async (): Promise<boolean> =>
    (await program.run(model.inputs))[0].identical(expected);
  const calls = range(CALLS).map((i) => (i % 1000 === 999 ? large() : small(i)));
  const [right, longest] = await Promise.all([Promise.all(calls), longestStall(calls)]);
  const wrong = right.filter((it) => !it).length;
  console.log(
    `${CALLS} calls at once: ${wrong} wrong; event loop held for ${longest.toFixed(0)} ms at most`,
  );
  return wrong === 0 && longest <= LONGEST_DELAY_MS;
}

async function longestStall(work: readonly Promise<unknown>[]): Promise<number> {
  let [done, longest] = [false, 0];
  Promise.allSettled(work).then(() => {
    done = true;
  });
  while (!done) {
    const start = performance.now();
    await setTimeout(0);
    longest = Math.max(longest, performance.now() - start);
  }
  return longest;
}

async function manyProcesses(): Promise<boolean> {
  const alone = await throughput(Date.now() + 2000);
  const args = [...process.execArgv, process.argv[1], path, String(Date.now() + START_UP_MS)];
  const children = range(PROCESSES).map(() => promisify(execFile)(process.execPath, args));
  const share = sum((await Promise.all(children)).map(({ stdout }) => Number(stdout))) / alone;
  console.log(`${PROCESSES} processes together: ${share.toFixed(2)} of one's throughput`);
  return share >= 2 / 3;
}

if (startAt) console.log(String(await throughput(Number(startAt))));
else process.exitCode = [await manyCalls(), await manyProcesses()].includes(false) ? 1 : 0;
