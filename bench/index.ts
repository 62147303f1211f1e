/**
 * npm run bench -- [--gpu] [--alone] [--sizes] [--dims NAME=1,128]... [MODEL.onnx or FOLDER]...
 *
 * Times each model beside ONNX Runtime, and shows where our time goes. With no model it takes
 * MiniLM at 128 tokens. `--alone` leaves the peers out, and `--sizes` lists kernels by their sizes.
 * It exits with 1 if a peer's results differ from ours.
 */
import { parseArgs } from "node:util";
import { currentMachine } from "../core/targets/cpu/machine.ts";
import { download } from "../scripts/demo/download.ts";
import { type Case, compileCase, loadCase, parseDims } from "./cases.ts";
import { kernelTable, planSummary } from "./kernels.ts";
import { peakGflops } from "./peak.ts";
import { openPeer, type PeerName } from "./peers.ts";
import { race } from "./race.ts";

/** Quantized models differ by this much between any two engines. */
const MOST_DIFFERENCE = 5e-2;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    gpu: { type: "boolean", default: false },
    alone: { type: "boolean", default: false },
    sizes: { type: "boolean", default: false },
    dims: { type: "string", multiple: true },
  },
});

async function defaultCase(): Promise<Case> {
  const file = await download("Xenova/all-MiniLM-L6-v2", "onnx/model.onnx");
  const names = ["input_ids", "attention_mask", "token_type_ids"];
  const dims = {
    ...Object.fromEntries(names.map((name) => [name, [1, 128]])),
    ...parseDims(flags.dims),
  };
  return { ...loadCase(file, dims), name: "all-MiniLM-L6-v2" };
}

async function bench(model: Case, peak: number | undefined): Promise<void> {
  const names: PeerName[] = flags.gpu
    ? ["onnxruntime-node"]
    : ["onnxruntime-node", "onnxruntime-web"];
  const program = await compileCase(model, flags.gpu ? "gpu" : "cpu");
  const peers = [];
  for (const name of flags.alone ? [] : names) {
    peers.push(await openPeer(name, model, flags.gpu ? "webgpu" : currentMachine().threads));
  }
  const [ours, standings] = await race(program, model, peers);
  console.log(`\n${model.name}: ${ours.toFixed(2)} ms on ${program.executable?.backend.device}`);
  standings.forEach(({ milliseconds, ratio, difference }, i) => {
    const verdict = `we are ${ratio.toFixed(2)} times as fast; results differ by ${difference.toExponential(1)}`;
    console.log(`${names[i]}: ${milliseconds.toFixed(2)} ms; ${verdict}`);
    if (!(difference <= MOST_DIFFERENCE)) process.exitCode = 1;
  });
  if (peak) {
    console.log(`${planSummary(program)}\n${await kernelTable(program, model, peak, flags.sizes)}`);
  }
  await Promise.all([program.dispose(), ...peers.map((peer) => peer.release())]);
}

// A figure from the CPU would be no comparison.
if (flags.gpu) process.env.MIGRAPHX_GPU_REQUIRED = "1";
const peak = flags.gpu ? undefined : await peakGflops();
if (peak) console.log(`Measured multiply-add peak: ${peak.toFixed(0)} GFLOP/s`);
if (positionals.length === 0) await bench(await defaultCase(), peak);
for (const path of positionals) await bench(loadCase(path, parseDims(flags.dims)), peak);
// onnxruntime-web's threads would keep the process alive.
process.exit();
