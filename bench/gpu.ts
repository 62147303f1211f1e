/**
 * The `gpu` target beside ONNX Runtime's WebGPU provider, on the same inputs, taking turns.
 *
 *   npx tsx bench/gpu.ts [--dims NAME=1,128]... MODEL.onnx...
 *
 * It needs `onnxruntime-node`, and exits with 1 if the two disagree.
 */
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { Argument, getTarget, parseOnnx, type Shape, type TypedArray } from "../core/index.ts";
import { isFloat } from "../core/ir/dtype.ts";
import { fail } from "../core/util/errors.ts";

/** The part of `onnxruntime-node` that is used here. */
interface Peer {
  Tensor: new (type: string, data: TypedArray, dims: readonly number[]) => unknown;
  InferenceSession: { create(model: string, options: object): Promise<PeerSession> };
}

interface PeerSession {
  readonly outputNames: readonly string[];
  run(inputs: Record<string, unknown>): Promise<Record<string, { data: TypedArray }>>;
  release(): Promise<void>;
}

export interface GpuComparison {
  readonly adapter: string;
  /** Medians, in milliseconds, with the copies to and from the host. */
  readonly ours: number;
  readonly peer: number;
  /** The largest difference in a result, as a share of that result's largest value. */
  readonly difference: number;
}

export interface GpuBenchOptions {
  /** The lengths of inputs that the model leaves open. Names that it lacks are ignored. */
  readonly dims?: Readonly<Record<string, number[]>>;
  /** Each side has at least three turns, and more until this much time has passed. */
  readonly seconds?: number;
}

const LEAST_TURNS = 3;
const TOLERANCE = 1e-2;

const PEER_TYPES: Record<string, string> = { float: "float32", half: "float16", double: "float64" };

function loadPeer(): Peer {
  try {
    return createRequire(import.meta.url)("onnxruntime-node");
  } catch {
    return fail("The comparison needs a peer: npm install --no-save onnxruntime-node");
  }
}

/** Integers are all 1, which is valid as a token, a mask and an index. */
function sampleInput(shape: Shape): Argument {
  return Argument.generate(shape, (i) => (isFloat(shape.type) ? Math.sin(i * i) : 1));
}

function differenceOf(result: Argument, peer: TypedArray): number {
  const [ours, theirs] = [result, new Argument(result.shape, peer)].map((it) => it.numbers());
  let [largest, furthest] = [Number.MIN_VALUE, 0];
  theirs.forEach((value: number, i: number) => {
    largest = Math.max(largest, Math.abs(value));
    furthest = Math.max(furthest, Math.abs(value - ours[i]));
  });
  return peer.length === ours.length ? furthest / largest : Infinity;
}

async function medianTimes(runs: (() => Promise<unknown>)[], seconds: number): Promise<number[]> {
  const times: number[][] = runs.map(() => []);
  const end = performance.now() + seconds * 1000;
  while (times[0].length < LEAST_TURNS || performance.now() < end) {
    for (const [side, run] of runs.entries()) {
      const start = performance.now();
      await run();
      times[side].push(performance.now() - start);
    }
  }
  return times.map((all) => all.sort((a, b) => a - b)[all.length >> 1]);
}

export async function compareOnGpu(
  model: string,
  options: GpuBenchOptions = {},
): Promise<GpuComparison> {
  const { dims = {}, seconds = 5 } = options;
  // A figure from the CPU would be no comparison.
  process.env.MIGRAPHX_GPU_REQUIRED = "1";
  const { InferenceSession, Tensor } = loadPeer();
  const program = parseOnnx(model);
  const session = await InferenceSession.create(model, {
    executionProviders: ["webgpu"],
    logSeverityLevel: 3,
  });
  try {
    await program.compile(getTarget("gpu"));
    const [inputs, feeds]: [Record<string, Argument>, Record<string, unknown>] = [{}, {}];
    for (const [name, declared] of Object.entries(program.getParameterShapes())) {
      const shape = declared.withLens(dims[name] ?? declared.lens);
      const type = shape.type.replace("_type", "");
      inputs[name] = sampleInput(shape);
      feeds[name] = new Tensor(PEER_TYPES[type] ?? type, inputs[name].data, shape.lens);
    }
    const [results, expected] = [await program.run(inputs), await session.run(feeds)];
    const differences = results.map((it, i) =>
      differenceOf(it, expected[session.outputNames[i]].data),
    );
    const runs = [() => program.run(inputs), () => session.run(feeds)];
    const [ours, peer] = await medianTimes(runs, seconds);
    const adapter = program.executable?.backend.device ?? "";
    return { adapter, ours, peer, difference: Math.max(...differences) };
  } finally {
    await program.dispose();
    await session.release();
  }
}

/** Prints a line for each model, and tells whether the two sides agreed on all. */
export async function benchGpu(
  models: readonly string[],
  options?: GpuBenchOptions,
): Promise<boolean> {
  let agreed = true;
  for (const model of models) {
    const { adapter, ours, peer, difference } = await compareOnGpu(model, options);
    const times = `${ours.toFixed(2)} ms, ONNX Runtime ${peer.toFixed(2)} ms`;
    const verdict = `${(peer / ours).toFixed(2)}x; difference ${difference.toExponential(1)}`;
    process.stdout.write(`${model} on ${adapter}: ${times}: ${verdict}\n`);
    agreed &&= difference <= TOLERANCE;
  }
  return agreed;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const flags = { dims: { type: "string", multiple: true } } as const;
  const { values, positionals } = parseArgs({ options: flags, allowPositionals: true });
  if (positionals.length === 0) fail("Name at least one .onnx file");
  const pairs = (values.dims ?? []).map((it) => it.split("="));
  const dims = Object.fromEntries(
    pairs.map(([name, lens = ""]) => [name, lens.split(",").map(Number)]),
  );
  process.exitCode = (await benchGpu(positionals, { dims })) ? 0 : 1;
}
