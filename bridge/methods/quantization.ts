import type { Inputs } from "../../core/api/inputs.ts";
import type { Program } from "../../core/api/program.ts";
import {
  autocastFp8,
  Calibration,
  type QuantizeOptions,
  quantizeBf16,
  quantizeFp16,
} from "../../core/api/quantization.ts";
import type { Scheme } from "../../core/quantize/program/eight-bit.ts";
import type { Target } from "../../core/targets/target.ts";
import { fail } from "../../core/util/errors.ts";
import type { Methods } from "../method.ts";

/** Python reads the batches, so a calibration spans many calls. */
const calibrations = new WeakMap<Program, Calibration>();

function calibrationOf(program: Program): Calibration {
  return calibrations.get(program) ?? fail("The program is not being calibrated");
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
};
