/** Makes the QuantizeLinear and DequantizeLinear nodes that go ahead of a node's inputs. */
import { type NodeProto, toNumber } from "../../import/onnx/file/proto.ts";
import { Argument } from "../../ir/argument.ts";
import type { DType } from "../../ir/dtype.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { memo } from "../../util/lists.ts";
import type { Range } from "../calibration/statistics.ts";
import type { CalibrationTable } from "../calibration/table.ts";
import { gridFor, hasSentinel, roundWeights, type WeightFormat, weightScales } from "../grid.ts";
import { chooseSmoothing, type Smoothing, scaleRows } from "../smoothing.ts";
import { type GraphEditor, nameOf } from "./editor.ts";
import { PRODUCT_TYPES, type Settings } from "./options.ts";

/** Every input of these is data. Of any other operator, only the first is taken to be. */
const ALL_DATA = ["Add", "Sub", "Mul", "Sum", "Concat", "MatMul", "Gemm"];

export class PairMaker {
  /** The names of dequantized values, which all the users of a tensor share. */
  private readonly made = new Map<string, string>();
  private readonly smoothings = new Map<string, Smoothing | null>();

  constructor(
    private readonly editor: GraphEditor,
    private readonly table: CalibrationTable,
    private readonly settings: Settings,
    private readonly selected: readonly NodeProto[],
  ) {}

  /** The inputs that the node has once it is quantized: its own, if it cannot be. */
  inputsFor(node: NodeProto): string[] {
    if (!PRODUCT_TYPES.includes(node.opType)) return this.dataInputs(node);
    const [x, w, ...rest] = node.input;
    const weights = this.usableWeights(w);
    if (!weights) {
      const wanted = !this.settings.matMulConstBOnly && !this.editor.isConstant(w);
      return wanted ? this.dataInputs(node) : node.input;
    }
    if (this.editor.isConstant(x)) return node.input;
    const cure = `calibrate ${node.opType}, or exclude ${nameOf(node)}`;
    const { range } =
      this.table.tensors.get(x) ?? fail(`The table has no range for "${x}": ${cure}`);
    const isMatrix = node.opType === "MatMul" && weights.shape.ndim === 2;
    const smoothing = isMatrix ? this.smoothingOf(x) : undefined;
    const activation = smoothing ? this.smoothed(x, smoothing) : this.perTensor(x, range);
    return [activation, this.weights(node, weights, smoothing), ...rest];
  }

  private usableWeights(name: string): Argument | undefined {
    const weights = this.editor.weights(name);
    return weights && weights.shape.elements > 0 && !hasSentinel(weights) ? weights : undefined;
  }

  private dataInputs({ opType, input }: NodeProto): string[] {
    const { perChannel, perChannelAxes } = this.settings;
    const named = Object.hasOwn(perChannelAxes, opType);
    const byChannel = perChannel && named && !PRODUCT_TYPES.includes(opType);
    return input.map((name, i) => {
      const entry = i === 0 || ALL_DATA.includes(opType) ? this.table.tensors.get(name) : undefined;
      if (!entry) return name;
      const { range, channels } = entry;
      if (!byChannel || !channels || channels.lows.length < 2) return this.perTensor(name, range);
      const ranges = Array.from(channels.lows, (low, k): Range => [low, channels.highs[k]]);
      return memo(this.made, `channels ${name}`, () => this.roundTrip(name, ranges, -1));
    });
  }

  private perTensor(name: string, range: Range): string {
    return memo(this.made, `tensor ${name}`, () => this.roundTrip(name, [range]));
  }

  /** One for all the products that read `x`. */
  private smoothingOf(x: string): Smoothing | undefined {
    const { smooth, perChannel } = this.settings;
    const channels = this.table.tensors.get(x)?.channels;
    if (!channels || smooth === false) return undefined;
    const smoothing = memo(this.smoothings, x, () => {
      const users = this.selected.filter(
        ({ opType, input }) => opType === "MatMul" && input[0] === x,
      );
      const all = users.flatMap(({ input }) => this.usableWeights(input[1]) ?? []);
      const matrices = all.filter(({ shape }) => shape.ndim === 2);
      if (matrices.some(({ shape }) => shape.lens[0] !== channels.lows.length)) {
        fail(`The table was made for another model: the channels of "${x}" differ`);
      }
      return chooseSmoothing(channels, matrices, smooth, perChannel) ?? null;
    });
    return smoothing ?? undefined;
  }

  private smoothed(x: string, { factors, range }: Smoothing): string {
    return memo(this.made, `smoothed ${x}`, () => {
      const reciprocals = Array.from(factors, (factor) => 1 / factor);
      const multipliers = this.addList(`${x}_smoothing`, "float_type", reciprocals, true);
      return this.roundTrip(this.editor.addNode("Mul", [x, multipliers], `${x}_smoothed`), [range]);
    });
  }

  private roundTrip(x: string, ranges: readonly Range[], axis?: number): string {
    const { activationType: type, activationSymmetric } = this.settings;
    const grids = ranges.map((range) => gridFor(range, type, activationSymmetric));
    const [scales, zeroPoints] = [grids.map((it) => it.scale), grids.map((it) => it.zeroPoint)];
    const grid = this.addGrid(x, scales, type, zeroPoints, axis);
    const steps = this.editor.addNode("QuantizeLinear", [x, ...grid], `${x}_quantized`, axis);
    return this.editor.addNode("DequantizeLinear", [steps, ...grid], `${x}_dequantized`, axis);
  }

  private weights(node: NodeProto, weights: Argument, smoothing: Smoothing | undefined): string {
    const [x, w] = node.input;
    const axis = this.weightAxis(node, weights.shape.ndim);
    return memo(this.made, JSON.stringify([w, axis, smoothing && x]), () => {
      const highest = this.settings.reduceRange ? 64 : undefined;
      const format: WeightFormat = { type: "int8_type", axis, highest };
      const values = smoothing ? scaleRows(weights, smoothing.factors) : weights;
      const scales = [...weightScales(values, format)];
      const steps = this.editor.addTensor(`${w}_quantized`, roundWeights(values, scales, format));
      const zeros = scales.map(() => 0);
      const grid = this.addGrid(w, scales, format.type, zeros, axis);
      return this.editor.addNode("DequantizeLinear", [steps, ...grid], `${w}_dequantized`, axis);
    });
  }

  private weightAxis(node: NodeProto, rank: number): number | undefined {
    const { opType, attribute } = node;
    // Other engines take a scale for each column only from a plain matrix.
    if (!this.settings.perChannel || (opType === "MatMul" && rank !== 2)) return undefined;
    const transposed = attribute.some(({ name, i }) => name === "transB" && toNumber(i) !== 0);
    const axis = this.settings.perChannelAxes[opType] ?? (opType === "Conv" || transposed ? 0 : 1);
    if (axis < -rank || axis >= rank) fail(`The weights of ${nameOf(node)} have no axis ${axis}`);
    return (axis + rank) % rank;
  }

  private addGrid(
    name: string,
    scales: readonly number[],
    type: DType,
    zeroPoints: readonly number[],
    axis: number | undefined,
  ): string[] {
    return [
      this.addList(`${name}_scale`, "float_type", scales, axis !== undefined),
      this.addList(`${name}_zero_point`, type, zeroPoints, axis !== undefined),
    ];
  }

  private addList(name: string, type: DType, values: readonly number[], asList: boolean): string {
    const shape = new Shape(type, asList ? [values.length] : []);
    return this.editor.addTensor(name, Argument.from(shape, values));
  }
}
