/** Calibrating ONNX models and writing them in QDQ form. Tables travel as their stored text. */
import type { Program } from "../../core/api/program.ts";
import {
  Calibrator,
  type CalibratorOptions,
  createCalibrator,
  LayerComparison,
  loadCalibrationTable,
  type Probe,
  QDQQuantizer,
  saveCalibrationTable,
} from "../../core/api/qdq.ts";
import {
  type CalibrationTable,
  formatTable,
  parseTable,
} from "../../core/quantize/calibration/table.ts";
import type { QDQOptions } from "../../core/quantize/onnx/options.ts";
import * as is from "../kinds.ts";
import { type Methods, method } from "../method.ts";
import { isSmooth, METHOD_OPTIONS } from "./quantization.ts";

const isTable: is.Kind<CalibrationTable> = (value, what) => parseTable(is.string(value, what));

const isCalibratorOptions = is.options<CalibratorOptions>({
  ...METHOD_OPTIONS,
  opTypesToCalibrate: is.strings,
});

const isQDQOptions = is.options<QDQOptions>({
  perChannel: is.boolean,
  reduceRange: is.boolean,
  activationType: is.oneOf("uint8_type", "int8_type"),
  activationSymmetric: is.boolean,
  opTypesToQuantize: is.strings,
  opTypesToExclude: is.strings,
  nodesToQuantize: is.strings,
  nodesToExclude: is.strings,
  perChannelAxes: is.mapOf(is.number),
  matMulConstBOnly: is.boolean,
  smooth: isSmooth,
});

/** Python holds a probe by its program. */
const probes = new WeakMap<Program, Probe>();

function held(probe: Probe): Program {
  probes.set(probe.program, probe);
  return probe.program;
}

function heldAs<T>(kind: is.Kind<T>): is.Kind<T> {
  return (value, what) => kind(probes.get(is.program(value, what)), what);
}

const isProbe = heldAs(is.instance("a probe", Calibrator, LayerComparison));
const isCalibrator = heldAs(is.instance("a calibrator", Calibrator));
const isComparison = heldAs(is.instance("a comparison of layers", LayerComparison));

export const qdqMethods: Methods = {
  createCalibrator: method([is.pathOrBytes, isCalibratorOptions], (_, model, options) =>
    held(createCalibrator(model, options)),
  ),
  compareLayers: method([is.pathOrBytes, isTable, isQDQOptions], (_, ...args) =>
    held(new QDQQuantizer(...args).compareLayers()),
  ),
  addProbeBatch: method([isProbe, is.target, is.inputs], ({ signal }, probe, target, inputs) => {
    probe.target = target;
    return probe.add(inputs, signal);
  }),
  computeRanges: method([isCalibrator], (_, calibrator) => formatTable(calibrator.computeData())),
  layerErrors: method([isComparison], (_, comparison) => comparison.errors()),
  quantizeOnnx: method([is.pathOrBytes, isTable, isQDQOptions], (_, ...args) =>
    new QDQQuantizer(...args).quantizeModel(),
  ),
  saveCalibrationTable: method([isTable, is.systemString], (_, table, path) =>
    saveCalibrationTable(table, path),
  ),
  loadCalibrationTable: method([is.systemString], (_, path) =>
    formatTable(loadCalibrationTable(path)),
  ),
};
