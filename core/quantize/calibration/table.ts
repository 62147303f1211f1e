/** The result of calibrating an ONNX model, and its stored form, which is JSON. */
import { fail, messageOf } from "../../util/errors.ts";
import { asCount, asFields, asList, asString } from "../../util/untrusted.ts";
import type { Channels, Range } from "./statistics.ts";

const FORMAT = "migraphx-calibration";
const VERSION = 1;

export interface TensorRange {
  readonly range: Range;
  readonly channels?: Channels;
}

export interface CalibrationTable {
  readonly method: string;
  readonly tensors: ReadonlyMap<string, TensorRange>;
  /** Tensors that held a mask's sentinel, an infinity or a NaN. They stay in float. */
  readonly masked: ReadonlySet<string>;
}

export function formatTable({ method, tensors, masked }: CalibrationTable): string {
  // Nine digits tell any two float32 values apart.
  const listed = (values: Float32Array): number[] => Array.from(values, (it) => +it.toPrecision(9));
  const lines = [...tensors].map(([name, { range, channels }]) => {
    const plain = channels && {
      lows: listed(channels.lows),
      highs: listed(channels.highs),
      mean_squares: listed(channels.meanSquares),
    };
    return `${JSON.stringify(name)}:${JSON.stringify({ range, channels: plain })}`;
  });
  const header = JSON.stringify({ format: FORMAT, version: VERSION, method, masked: [...masked] });
  return `${header.slice(0, -1)},"tensors":{\n${lines.join(",\n")}\n}}\n`;
}

export function parseTable(text: string): CalibrationTable {
  let plain: unknown;
  try {
    plain = JSON.parse(text);
  } catch (error) {
    fail(`it is not a calibration table, or it is cut short (${messageOf(error)})`);
  }
  const { format, version, method, masked, tensors } = asFields(plain, "a calibration table");
  if (format !== FORMAT) fail("it is not a calibration table of ours");
  if (asCount(version, "its version") !== VERSION) {
    fail(`it has version ${version}, and this release reads version ${VERSION}`);
  }
  const entries = Object.entries(asFields(tensors, "tensors"));
  return {
    method: asString(method, "its method"),
    tensors: new Map(entries.map(([name, entry]) => [name, parseEntry(name, entry)])),
    masked: new Set(asList(masked, "masked").map((name) => asString(name, "a tensor's name"))),
  };
}

function parseEntry(name: string, entry: unknown): TensorRange {
  const fields = asFields(entry, `the entry for "${name}"`);
  const [low, high, ...extra] = asNumbers(fields.range, `the range of "${name}"`);
  if (!(low <= high) || extra.length > 0) fail(`the range of "${name}" must be [low, high]`);
  if (fields.channels === undefined) return { range: [low, high] };
  const what = `the channels of "${name}"`;
  const channels = asFields(fields.channels, what);
  const lists = [channels.lows, channels.highs, channels.mean_squares];
  const [lows, highs, meanSquares] = lists.map((it) => Float32Array.from(asNumbers(it, what)));
  if (highs.length !== lows.length || meanSquares.length !== lows.length) {
    fail(`${what} differ in number`);
  }
  return { range: [low, high], channels: { lows, highs, meanSquares } };
}

function asNumbers(value: unknown, what: string): readonly number[] {
  const list = asList(value, what);
  return list.every(Number.isFinite) ? (list as number[]) : fail(`${what} must be finite numbers`);
}
