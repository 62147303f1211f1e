import type { Inputs } from "../../core/api/inputs.ts";
import type { Program } from "../../core/api/program.ts";
import {
  type Calibrator,
  type CalibratorOptions,
  createCalibrator,
  type LayerComparison,
  loadCalibrationTable,
  type OnnxSource,
  type Probe,
  QDQQuantizer,
  saveCalibrationTable,
} from "../../core/api/qdq.ts";
import {
  autocastFp8,
  Calibration,
  type QuantizeOptions,
  quantizeBf16,
  quantizeFp16,
} from "../../core/api/quantization.ts";
import { formatTable, parseTable } from "../../core/quantize/calibration/table.ts";
import type { QDQOptions } from "../../core/quantize/onnx/options.ts";
import type { Scheme } from "../../core/quantize/program/eight-bit.ts";
import type { Target } from "../../core/targets/target.ts";
import { fail } from "../../core/util/errors.ts";
import type { Methods } from "../method.ts";

/** Python reads the batches, so a calibration spans many calls. */
const calibrations = new WeakMap<Program, Calibration>();

function calibrationOf(program: Program): Calibration {
  return calibrations.get(program) ?? fail("The program is not being calibrated");
}

/** Python holds a probe by its program. */
const probes = new WeakMap<Program, Probe>();

function held(probe: Probe): Program {
  probes.set(probe.program, probe);
  return probe.program;
}

export const quantizationMethods: Methods = {
  quantizeFp16: (_, program: Program, names: string[]) => quantizeFp16(program, names),
  quantizeBf16: (_, program: Program, names: string[]) => quantizeBf16(program, names),
  autocastFp8: (_, program: Program) => autocastFp8(program),

  beginCalibration(
    _,
    program: Program,
    target: Target,
    type: Scheme["type"],
    options: QuantizeOptions,
  ) {
    if (calibrations.has(program)) fail("The program is already being calibrated");
    calibrations.set(program, new Calibration(program, target, type, options));
  },
  addCalibrationBatch: ({ signal }, program: Program, inputs: Inputs) =>
    calibrationOf(program).add(inputs, signal),
  finishCalibration: ({ signal }, program: Program) => calibrationOf(program).finish(signal),
  endCalibration(_, program: Program) {
    const calibration = calibrationOf(program);
    calibrations.delete(program);
    return calibration.dispose();
  },

  createCalibrator: (_, model: OnnxSource, options: CalibratorOptions) =>
    held(createCalibrator(model, options)),
  compareLayers: (_, model: OnnxSource, table: string, options: QDQOptions) =>
    held(new QDQQuantizer(model, parseTable(table), options).compareLayers()),
  addProbeBatch({ signal }, program: Program, target: Target, inputs: Inputs) {
    const probe = probes.get(program) as Probe;
    probe.target = target;
    return probe.add(inputs, signal);
  },
  computeRanges: (_, program: Program) =>
    formatTable((probes.get(program) as Calibrator).computeData()),
  layerErrors: (_, program: Program) => (probes.get(program) as LayerComparison).errors(),
  quantizeOnnx: (_, model: OnnxSource, table: string, options: QDQOptions) =>
    new QDQQuantizer(model, parseTable(table), options).quantizeModel(),
  saveCalibrationTable: (_, table: string, path: string) =>
    saveCalibrationTable(parseTable(table), path),
  loadCalibrationTable: (_, path: string) => formatTable(loadCalibrationTable(path)),
};
