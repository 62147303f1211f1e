/** `migraphx-driver`: its commands, and what happens around each. */
import { Command, CommanderError, Option } from "commander";
import { getOnnxOperators } from "../api/onnx.ts";
import { getTfOperators } from "../api/tf.ts";
import { printLine } from "../platform/console.ts";
import { watchTuning } from "../tuning/search.ts";
import { fail, messageOf } from "../util/errors.ts";
import { formatNumber } from "../util/format.ts";
import { describeMachine, describeOperator, VERSION_LINE } from "./describe.ts";
import * as groups from "./flags/options.ts";
import { configureLog, isLogged, log } from "./log.ts";
import { perf, roctx, run, time } from "./measure/commands.ts";
import { checkWriteFlags, writeProgram } from "./output/write.ts";
import { loadCompiled } from "./program/compile.ts";
import { loadProgram } from "./program/load.ts";
import { clearProgress, progressBar } from "./progress.ts";
import { verify } from "./verify/command.ts";

interface Subcommand {
  readonly summary: string;
  readonly options: readonly Option[];
  run(flags: groups.Flags): void | Promise<void>;
}

const reading = [...groups.loadOptions, ...groups.writeOptions];
const compiling = [...reading, ...groups.compileOptions];
const running = [...compiling, ...groups.runOptions];

/** By their usage. Those that take a file log their progress. */
const COMMANDS: Readonly<Record<string, Subcommand>> = {
  "read [file]": {
    summary: "print a model, or write it in another form",
    options: reading,
    run: async (flags) => writeProgram(await loadProgram(flags), flags),
  },
  "params [file]": {
    summary: "list the inputs and their shapes",
    options: reading,
    async run(flags) {
      const shapes = (await loadProgram(flags)).getParameterShapes();
      for (const [name, shape] of Object.entries(shapes)) printLine(`${name}: ${shape}`);
    },
  },
  "compile [file]": {
    summary: "compile, and print or save the result",
    options: compiling,
    run: async (flags) => writeProgram(await loadCompiled(flags), flags),
  },
  "run [file]": { summary: "compile, and run once", options: running, run },
  "time [file]": {
    summary: "print the mean time of a run",
    options: [...running, ...groups.timeOptions],
    run: time,
  },
  "perf [file]": {
    summary: "report the time of each instruction",
    options: [...running, ...groups.timeOptions, ...groups.perfOptions],
    run: perf,
  },
  "verify [file]": {
    summary: "check a target's results against the reference",
    options: [...compiling, ...groups.verifyOptions],
    run: verify,
  },
  "roctx [file]": { summary: "run once, and write a timeline", options: running, run: roctx },
  "op [name]": {
    summary: "show an operator's default attributes",
    options: groups.listOptions,
    run: describeOperator,
  },
  onnx: {
    summary: "list the ONNX operators",
    options: groups.listOptions,
    run: () => printLine(getOnnxOperators().join("\n")),
  },
  tf: {
    summary: "list the TensorFlow operators",
    options: groups.listOptions,
    run: () => printLine(getTfOperators().join("\n")),
  },
  info: {
    summary: "show the instruction set, threads, GPU adapters and cache",
    options: [],
    run: describeMachine,
  },
};

/** AMD's back ends read these. */
const IGNORED_VARIABLES =
  /^MIGRAPHX_(.*MLIR.*|.*_CK|GPU_COMPILE_PARALLEL|NSTREAMS|PROBLEM_CACHE|SKIP_BENCHMARKING|SET_GEMM_PROVIDER)$/;

async function logged(work: () => void | Promise<void>, commandLine: string): Promise<void> {
  log.info(`Running [ ${VERSION_LINE} ]: ${commandLine}`);
  for (const [name, value] of Object.entries(process.env)) {
    if (IGNORED_VARIABLES.test(name)) log.warn(`${name} has no effect: it is for AMD's back ends`);
    else if (name.startsWith("MIGRAPHX_")) log.info(`${name}=${value}`);
  }
  await work();
  const seconds = formatNumber(performance.now() / 1000);
  log.info(`[ ${VERSION_LINE} ] Complete(${seconds}s): ${commandLine}`);
}

function buildParser(args: readonly string[]): Command {
  const parser = new Command("migraphx-driver")
    .description("Reads, compiles, runs, times and verifies ONNX and TensorFlow models.")
    .version(VERSION_LINE, "-v, --version")
    .addOption(new Option("--ort-sha").hideHelp())
    .on("option:ort-sha", () => fail("migraphx-ts is not built against any ONNX Runtime commit"))
    .configureOutput({ outputError: (text, write) => write(`${oneLine(text)}\n`) })
    .exitOverride();
  for (const [usage, { summary, options, run }] of Object.entries(COMMANDS)) {
    const command = parser.command(usage).description(summary);
    for (const option of [...options, ...groups.logOptions]) command.addOption(option);
    command.action(async () => {
      const flags = { ...command.opts<groups.Flags>(), file: command.args[0] };
      configureLog(flags.logLevel, flags.logFile);
      checkWriteFlags(flags);
      if (!usage.endsWith("[file]")) return run(flags);
      await logged(() => run(flags), ["migraphx-driver", ...args].join(" "));
    });
  }
  return parser;
}

/** So that `--input-dim=@x 1 3` goes on taking words, as `--input-dim @x 1 3` does. */
function splitAssignments(args: readonly string[]): string[] {
  const lists = compiling.filter((option) => option.variadic).map((option) => option.long);
  return args.flatMap((arg) => {
    const [, flag, value] = /^(--[\w-]+)=(.*)$/s.exec(arg) ?? [];
    return lists.includes(flag) ? [flag, value] : [arg];
  });
}

function oneLine(text: string): string {
  return text.trim().replace(/\s*\p{Cc}\s*/gu, " ");
}

/** Gives the exit status: 0, 1 for a failure, or 2 for a usage error. */
export async function runDriver(args: readonly string[]): Promise<number> {
  const stopWatching = watchTuning(progressBar("Tuning"));
  try {
    const words = args.length > 0 ? splitAssignments(args) : ["--help"];
    await buildParser(args).parseAsync(words, { from: "user" });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    clearProgress();
    log.error(oneLine(messageOf(error)));
    if (isLogged("trace") && error instanceof Error) log.debug(String(error.stack));
    return 1;
  } finally {
    stopWatching();
  }
}
