/** Calibrates ONNX models and writes them in QDQ form, under ONNX Runtime's names. */
import { ExternalData } from "../import/onnx/file/external.ts";
import { messages } from "../import/onnx/file/proto.ts";
import type { Model } from "../import/onnx/file/read.ts";
import { encodeModel, readWholeModel, withGraph } from "../import/onnx/file/write.ts";
import { importMessages } from "../import/onnx/index.ts";
import { type ByteSource, sourceOf } from "../import/shared/reader/wire.ts";
import type { Argument } from "../ir/argument.ts";
import { HeldFile } from "../platform/held-file.ts";
import { folderOf, pathOf } from "../platform/paths.ts";
import { replaceFile } from "../platform/write-file.ts";
import { type MethodOptions, RangeChooser } from "../quantize/calibration/methods.ts";
import type { Statistics } from "../quantize/calibration/statistics.ts";
import {
  type CalibrationTable,
  formatTable,
  parseTable,
  type TensorRange,
} from "../quantize/calibration/table.ts";
import { constantsOf, nameOf } from "../quantize/onnx/editor.ts";
import { ErrorMeter, type LayerError } from "../quantize/onnx/layer-error.ts";
import { type QDQOptions, settingsFrom } from "../quantize/onnx/options.ts";
import { QDQModel } from "../quantize/onnx/qdq.ts";
import type { Target } from "../targets/target.ts";
import { fail, withContext } from "../util/errors.ts";
import { memo } from "../util/lists.ts";
import { type Batches, eachBatch } from "./batches.ts";
import type { Inputs } from "./inputs.ts";
import { type Abortable, Program } from "./program.ts";
import { getTarget } from "./targets.ts";

/** A path, or a model's bytes. */
export type OnnxSource = string | URL | Uint8Array;

export interface CalibratorOptions extends MethodOptions {
  /** The inputs and outputs of these are calibrated. By default, those of every node. */
  readonly opTypesToCalibrate?: readonly string[];
}

/** A longer last axis is one of time or of classes, and not worth its room in a table. */
const MOST_CHANNELS = 1 << 15;

/** Runs a model for the sake of the tensors inside it. */
export abstract class Probe {
  /** Where the batches run. Set it before the first. */
  target: Target = getTarget("cpu");
  readonly program: Program;
  private batches = 0;

  constructor(model: Model, names: readonly string[]) {
    const output = names.map((name) => messages.ValueInfoProto.create({ name }));
    const { module, outputNames } = importMessages(withGraph(model, { output }));
    this.program = new Program(module, outputNames);
  }

  /** It may be called again, with more data. */
  collectData(batches: Batches, { signal }: Abortable = {}): Promise<void> {
    return eachBatch(batches, (inputs) => this.add(inputs, signal));
  }

  async add(inputs: Inputs, signal?: AbortSignal): Promise<void> {
    if (this.program.target !== this.target) await this.program.compile(this.target, { signal });
    this.record(await this.program.run(inputs, { signal }));
    this.batches++;
  }

  dispose(): Promise<void> {
    return this.program.dispose();
  }

  protected abstract record(values: readonly Argument[]): void;

  protected checkHasData(): void {
    if (this.batches === 0) fail("No data has been collected: the reader gave no batch");
  }
}

export class Calibrator extends Probe {
  private readonly statistics = new Map<string, Statistics>();

  constructor(
    model: Model,
    private readonly names: readonly string[],
    private readonly chooser: RangeChooser,
  ) {
    super(model, names);
  }

  computeData(): CalibrationTable {
    this.checkHasData();
    const tensors = new Map<string, TensorRange>();
    const masked = new Set<string>();
    for (const [name, statistics] of this.statistics) {
      const [range, { channels }] = [this.chooser.rangeOf(statistics), statistics];
      const worthKeeping = channels && channels.lows.length <= MOST_CHANNELS;
      if (range) tensors.set(name, worthKeeping ? { range, channels } : { range });
      if (statistics.masked) masked.add(name);
    }
    return { method: this.chooser.options.method, tensors, masked };
  }

  protected record(values: readonly Argument[]): void {
    values.forEach((value, i) => {
      if (value.shape.type !== "float_type") return;
      memo(this.statistics, this.names[i], () => this.chooser.newStatistics()).add(value);
    });
  }
}

export function createCalibrator(source: OnnxSource, options: CalibratorOptions = {}): Calibrator {
  const chooser = new RangeChooser(options);
  const model = readOnnx(source);
  const { opTypesToCalibrate: types = [] } = options;
  const nodes = model.graph.node.filter((it) => types.length === 0 || types.includes(it.opType));
  const constants = constantsOf(model.graph);
  const names = new Set(nodes.flatMap(({ input, output }) => [...input, ...output]));
  const activations = [...names].filter((name) => name && !constants.has(name));
  if (activations.length === 0) fail(`The model has no ${types.join(" or ")} node to calibrate`);
  return new Calibrator(model, activations, chooser);
}

export class LayerComparison extends Probe {
  private readonly meters: readonly ErrorMeter[];

  constructor(qdq: QDQModel) {
    const { model, twins } = qdq.withTwins();
    const pairs = twins.flatMap(({ node, output }) => [node.output[0], output]);
    super(model, pairs);
    this.meters = twins.map(({ node }) => new ErrorMeter(nameOf(node), node.opType));
  }

  /** Worst first. */
  errors(): LayerError[] {
    this.checkHasData();
    return this.meters.map((it) => it.result).sort((a, b) => b.relativeError - a.relativeError);
  }

  protected record(values: readonly Argument[]): void {
    for (const [i, meter] of this.meters.entries()) meter.add(values[2 * i], values[2 * i + 1]);
  }
}

export class QDQQuantizer {
  private readonly qdq: QDQModel;

  constructor(source: OnnxSource, table: CalibrationTable, options: QDQOptions = {}) {
    if (!(table?.tensors instanceof Map)) fail("QDQQuantizer takes a table from computeData()");
    this.qdq = new QDQModel(readOnnx(source), table, settingsFrom(options));
  }

  /** The bytes of a standard ONNX file. */
  quantizeModel(): Uint8Array {
    return encodeModel(this.qdq.quantized());
  }

  save(file: string | URL): Promise<void> {
    return write(file, this.quantizeModel());
  }

  /** What quantizing each layer alone does to that layer's output, worst first. */
  async layerErrors(batches: Batches, target?: Target): Promise<LayerError[]> {
    const comparison = this.compareLayers();
    comparison.target = target ?? comparison.target;
    try {
      await comparison.collectData(batches);
      return comparison.errors();
    } finally {
      await comparison.dispose();
    }
  }

  /** As `layerErrors`, for callers that are handed their batches one by one. */
  compareLayers(): LayerComparison {
    return new LayerComparison(this.qdq);
  }
}

export function saveCalibrationTable(table: CalibrationTable, file: string | URL): Promise<void> {
  return write(file, new TextEncoder().encode(formatTable(table)));
}

export function loadCalibrationTable(file: string | URL): CalibrationTable {
  return read(pathOf(file), (source) => parseTable(decodeText(source.read(0, source.size))));
}

/** JSON starts with an ASCII character, so UTF-16 shows even without its byte-order mark. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xfe || first === 0) return "utf-16be";
  return first === 0xff || second === 0 ? "utf-16le" : "utf-8";
}

function decodeText(bytes: Uint8Array): string {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    return fail("it is not UTF-8 or UTF-16 text");
  }
}

function readOnnx(source: OnnxSource): Model {
  if (source instanceof Uint8Array) {
    return readWholeModel(sourceOf(source), new ExternalData(undefined));
  }
  const path = pathOf(source);
  return read(path, (file) => readWholeModel(file, new ExternalData(folderOf(path))));
}

function read<T>(path: string, decode: (source: ByteSource) => T): T {
  let file: HeldFile | undefined;
  try {
    file = new HeldFile(path);
    return decode(file);
  } catch (error) {
    throw withContext(`Cannot read ${path}`, error);
  } finally {
    file?.close();
  }
}

async function write(file: string | URL, bytes: Uint8Array): Promise<void> {
  const path = pathOf(file);
  await replaceFile(path, [bytes]).catch((error) => {
    throw withContext(`Cannot write ${path}`, error);
  });
}
