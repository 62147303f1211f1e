/** Quantizing programs in place. */
import type { Program } from "../../core/api/program.ts";
import {
  autocastFp8,
  Calibration,
  quantizeBf16,
  quantizeFp16,
} from "../../core/api/quantization.ts";
import type { MethodOptions } from "../../core/quantize/calibration/methods.ts";
import type { SchemeOptions } from "../../core/quantize/program/observer.ts";
import type { Smooth } from "../../core/quantize/smoothing.ts";
import { fail } from "../../core/util/errors.ts";
import * as is from "../kinds.ts";
import { type Methods, method } from "../method.ts";

export const isSmooth: is.Kind<Smooth> = (value, what) =>
  typeof value === "boolean" ? value : is.number(value, what);

export const METHOD_OPTIONS: is.KindsOf<MethodOptions> = {
  // Its user lists the methods if the name is unknown.
  method: is.string as is.Kind<MethodOptions["method"]>,
  symmetric: is.boolean,
  numBins: is.number,
  numQuantizedBins: is.number,
  percentile: is.number,
};

const isSchemeType = is.oneOf("int8_type", "fp8e4m3fn_type");

const isSchemeOptions = is.options<SchemeOptions>({
  ...METHOD_OPTIONS,
  insNames: is.strings,
  perChannel: is.boolean,
  smooth: isSmooth,
  exclude: is.strings,
});

/** Python reads the batches, so a calibration spans many calls. */
const calibrations = new WeakMap<Program, Calibration>();

function isCalibration(value: unknown, what: string): Calibration {
  return calibrations.get(is.program(value, what)) ?? fail("The program is not being calibrated");
}

export const quantizationMethods: Methods = {
  quantizeFp16: method([is.program, is.strings], (_, ...args) => quantizeFp16(...args)),
  quantizeBf16: method([is.program, is.strings], (_, ...args) => quantizeBf16(...args)),
  autocastFp8: method([is.program], (_, program) => autocastFp8(program)),

  beginCalibration: method(
    [is.program, is.target, isSchemeType, isSchemeOptions],
    (_, program, target, type, options) => {
      if (calibrations.has(program)) fail("The program is already being calibrated");
      calibrations.set(program, new Calibration(program, target, type, options));
    },
  ),
  addCalibrationBatch: method([isCalibration, is.inputs], ({ signal }, calibration, inputs) =>
    calibration.add(inputs, signal),
  ),
  finishCalibration: method([isCalibration], ({ signal }, calibration) =>
    calibration.finish(signal),
  ),
  endCalibration: method([isCalibration], (_, calibration) => {
    calibrations.delete(calibration.program);
    return calibration.dispose();
  }),
};
