/** The commands that run a program. */
import { printLine } from "../../platform/console.ts";
import { formatNumber } from "../../util/format.ts";
import { writeTo } from "../files.ts";
import type { Flags } from "../flags/options.ts";
import { log } from "../log.ts";
import { shownModules, writeProgram } from "../output/write.ts";
import { makeInputs, saveOutputs } from "../program/arguments.ts";
import { loadCompiled } from "../program/compile.ts";
import { Session } from "../program/session.ts";
import { mean, profile, timeRuns } from "./profile.ts";
import { makeReport, printReport } from "./report.ts";
import { recordTimeline } from "./timeline.ts";

/** Compiles, and runs once. The program is then shown as specialised for its inputs. */
async function firstRun(flags: Flags, write = true): Promise<Session> {
  const program = await loadCompiled(flags);
  log.info("Allocating params ...");
  const session = new Session(program, await makeInputs(program, flags));
  const results = await session.run();
  if (flags.saveOutputs) await saveOutputs(flags.saveOutputs, program.getOutputNames(), results);
  if (flags.timeline) {
    await writeTo(flags.timeline, await recordTimeline(session));
    log.info(`Wrote the timeline to ${flags.timeline}: open it in Perfetto`);
  }
  if (write) await writeProgram(program, flags);
  return session;
}

export async function run(flags: Flags): Promise<void> {
  await firstRun(flags);
}

export async function roctx(flags: Flags): Promise<void> {
  log.warn("There are no rocTX markers here: the run is recorded as a timeline instead");
  await firstRun({ timeline: "migraphx-timeline.json", ...flags });
}

export async function time(flags: Flags): Promise<void> {
  const session = await firstRun(flags);
  const samples = await timeRuns(await session.timedCall(), flags.iterations);
  printLine(`Total time: ${formatNumber(mean(samples))}ms`);
}

export async function perf(flags: Flags): Promise<void> {
  const session = await firstRun(flags, !flags.json);
  log.info("Running performance report ...");
  const { program, inputs } = session;
  const measured = await profile(session, flags.iterations);
  const report = makeReport(measured, shownModules(program)[0], flags.batch ?? 1, flags.detailed);
  if (!flags.json) return printLine(printReport(report));
  const context = {
    target: program.target?.name,
    device: program.executable?.backend.device,
    inputs: Object.fromEntries(Object.entries(inputs).map(([name, it]) => [name, it.shape.lens])),
  };
  await writeTo(flags.output, `${JSON.stringify({ ...context, ...report }, undefined, 2)}\n`);
}
