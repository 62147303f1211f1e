/** Quantizes programs in place, before they are compiled. */
import type { Pass } from "../passes/pass.ts";
import { warnOnce } from "../platform/console.ts";
import { widenFp8Interface } from "../quantize/program/autocast.ts";
import { quantizeProducts, type Scheme } from "../quantize/program/eight-bit.ts";
import type { HalfType } from "../quantize/program/half.ts";
import { narrowWeights } from "../quantize/program/narrow.ts";
import { ProductObserver, type SchemeOptions } from "../quantize/program/observer.ts";
import { labelProducts } from "../quantize/program/products.ts";
import { tapped } from "../quantize/program/taps.ts";
import type { Target } from "../targets/target.ts";
import { fail } from "../util/errors.ts";
import { type Batches, eachBatch } from "./batches.ts";
import { nameResults } from "./building.ts";
import type { Inputs } from "./inputs.ts";
import { type Abortable, Program } from "./program.ts";

export { CalibrationMethod } from "../quantize/calibration/methods.ts";
export type { CalibrationTable } from "../quantize/calibration/table.ts";
export type { LayerError } from "../quantize/onnx/layer-error.ts";
export type { QDQOptions } from "../quantize/onnx/options.ts";
export type { Batches, CalibrationDataReader } from "./batches.ts";
export {
  type Calibrator,
  type CalibratorOptions,
  createCalibrator,
  loadCalibrationTable,
  QDQQuantizer,
  saveCalibrationTable,
} from "./qdq.ts";

export interface QuantizeOptions extends SchemeOptions, Abortable {}

/** Stores the constants of the named operators in half precision. `all` means the weights. */
export function quantizeFp16(program: Program, insNames: Iterable<string> = ["all"]): void {
  narrow(program, "half_type", insNames);
}

export function quantizeBf16(program: Program, insNames: Iterable<string> = ["all"]): void {
  narrow(program, "bf16_type", insNames);
}

/** Runs `calibration` on `target`, a batch at a time, and then quantizes products with weights. */
export function quantizeInt8(
  program: Program,
  target: Target,
  calibration: Batches = [],
  options: QuantizeOptions = {},
): Promise<void> {
  return calibrate(program, target, "int8_type", calibration, options);
}

export function quantizeFp8(
  program: Program,
  target: Target,
  calibration: Batches = [],
  options: QuantizeOptions = {},
): Promise<void> {
  return calibrate(program, target, "fp8e4m3fn_type", calibration, options);
}

/** Makes fp8 parameters and results float. Like any edit, a change pins the open axes. */
export function autocastFp8(program: Program): void {
  checkEditable(program);
  widenFp8Interface(program.getMainModule());
}

/** An 8-bit quantization in progress, for callers that are handed their batches one by one. */
export class Calibration {
  private readonly observer: ProductObserver;
  private readonly probe: Program;
  private readonly target: Target;
  private batches = 0;

  constructor(
    readonly program: Program,
    target: Target,
    type: Scheme["type"],
    options: SchemeOptions,
  ) {
    checkEditable(program);
    if (typeof target?.open !== "function") {
      fail('Calibration needs a target: use getTarget("cpu")');
    }
    this.observer = new ProductObserver(type, options);
    labelProducts(program.source);
    this.probe = new Program(program.source);
    this.probe.edits.push(...program.edits);
    this.target = {
      name: target.name,
      open: async (given) => tapped(await target.open(given), (it) => this.observer.tapsFor(it)),
    };
  }

  async add(inputs: Inputs, signal?: AbortSignal): Promise<void> {
    await this.compile(signal);
    await this.probe.run(inputs, { signal });
    this.batches++;
  }

  /** Quantizes the program. */
  async finish(signal?: AbortSignal): Promise<void> {
    const blind = this.batches === 0;
    if (blind) warnOnce("with no calibration data, activations are given a scale of 1/64");
    await this.compile(signal);
    edit(this.program, quantizeProducts(this.observer.scheme(blind)));
  }

  dispose(): Promise<void> {
    return this.probe.dispose();
  }

  private async compile(signal?: AbortSignal): Promise<void> {
    if (!this.probe.isCompiled()) await this.probe.compile(this.target, { signal });
  }
}

async function calibrate(
  program: Program,
  target: Target,
  type: Scheme["type"],
  batches: Batches,
  options: QuantizeOptions,
): Promise<void> {
  const calibration = new Calibration(program, target, type, options);
  try {
    await eachBatch(batches, (inputs) => calibration.add(inputs, options.signal));
    await calibration.finish(options.signal);
  } finally {
    await calibration.dispose();
  }
}

function narrow(program: Program, type: HalfType, names: Iterable<string>): void {
  checkEditable(program);
  edit(program, narrowWeights({ type, names: typeof names === "string" ? [names] : [...names] }));
}

function checkEditable(program: Program): void {
  if (!(program instanceof Program)) fail("Only a program can be quantized");
  if (program.isCompiled()) fail("A program must be quantized before it is compiled");
}

/** A program that is static throughout changes at once. Any other does as it is specialised. */
function edit(program: Program, pass: Pass): void {
  const module = program.source;
  const waits = module.instructions().some((ins) => ins.shape.dynamic || ins.op.def.control);
  if (waits || program.edits.length > 0) {
    program.edits.push(pass);
  } else if (module.last) {
    nameResults(module);
    pass.apply(module, { fastMath: true });
  }
}
