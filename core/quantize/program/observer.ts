/** Gathers statistics on the activations of a program's products, and chooses their grids. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Literal } from "../../ir/literal.ts";
import type { Module } from "../../ir/module.ts";
import * as ops from "../../ops/index.ts";
import { fail } from "../../util/errors.ts";
import { memo } from "../../util/lists.ts";
import { type MethodOptions, RangeChooser } from "../calibration/methods.ts";
import type { Statistics } from "../calibration/statistics.ts";
import { gridFor, hasSentinel } from "../grid.ts";
import { checkSmooth, chooseSmoothing, type Smooth } from "../smoothing.ts";
import type { Activation, Scheme } from "./eight-bit.ts";
import { PRODUCT_NAMES, type Product, productsOf } from "./products.ts";
import type { Tap } from "./taps.ts";

export interface SchemeOptions extends MethodOptions {
  /** `dot`, `convolution`, or by default both. */
  readonly insNames?: Iterable<string>;
  /** A scale for each output channel of the weights, as by default, or one for all. */
  readonly perChannel?: boolean;
  /** By default, on for int8 with MinMax. A smoothed activation is never clipped. */
  readonly smooth?: Smooth;
  /** Layers to leave in float, by the model's names for their outputs. */
  readonly exclude?: Iterable<string>;
}

/** What MIGraphX assumes when it has no calibration data. */
const BLIND_SCALE = 1 / 64;

interface Watched {
  readonly statistics: Statistics;
  /** The weights that multiply it, by their product's key. */
  readonly weights: Map<string, Literal>;
  /** Whether all of them are matrices. */
  smoothable: boolean;
}

export class ProductObserver {
  private readonly chooser: RangeChooser;
  private readonly names: readonly string[];
  private readonly excluded: ReadonlySet<string>;
  private readonly perChannel: boolean;
  private readonly smooth: Smooth;
  private readonly watched = new Map<string, Watched>();
  private readonly labels = new Set<string>();

  constructor(
    private readonly type: Scheme["type"],
    options: SchemeOptions,
  ) {
    this.chooser = new RangeChooser(options);
    this.names = [...(options.insNames ?? PRODUCT_NAMES)];
    const others = this.names.filter((name) => !PRODUCT_NAMES.includes(name));
    if (others.length > 0) fail(`Only dot and convolution can be quantized, not ${others}`);
    this.excluded = new Set(options.exclude);
    this.perChannel = options.perChannel ?? true;
    const usual = type === "int8_type" && this.chooser.options.method === "MinMax";
    this.smooth = checkSmooth(options.smooth ?? usual);
  }

  /** Products that share an activation share its tap, and so its grid. */
  tapsFor(module: Module): Tap[] {
    const products = productsOf(module);
    for (const { label } of products) this.labels.add(label);
    const chosen = products.filter(
      ({ ins, label }) => this.names.includes(ins.name) && !this.excluded.has(label),
    );
    const readers = new Map<Instruction, Product[]>();
    for (const product of chosen) memo(readers, product.ins.inputs[0], () => []).push(product);
    return [...readers].map(([ins, users]) => {
      const watched = memo(this.watched, users[0].key, () => ({
        statistics: this.chooser.newStatistics(),
        weights: new Map(),
        smoothable: true,
      }));
      for (const user of users) {
        watched.weights.set(user.key, user.weights);
        watched.smoothable &&= user.ins.is(ops.dot) && user.weights.shape.ndim === 2;
      }
      return { ins, receive: (value) => watched.statistics.add(value) };
    });
  }

  /** With `blind`, nothing has run. Otherwise a product that never ran stays in float. */
  scheme(blind: boolean): Scheme {
    const unknown = [...this.excluded].filter((label) => !this.labels.has(label));
    if (unknown.length > 0) fail(`No dot or convolution to exclude is named ${unknown.join(", ")}`);
    const activations = [...this.watched.values()].flatMap((it) => this.plan(it, blind) ?? []);
    return { type: this.type, perChannel: this.perChannel, activations };
  }

  private plan(
    { statistics, weights, smoothable }: Watched,
    blind: boolean,
  ): Activation | undefined {
    const matrices = [...weights.values()].map((literal) => literal.argument());
    if (matrices.some(hasSentinel)) return undefined;
    const products = [...weights.keys()];
    const type = this.type === "int8_type" ? "uint8_type" : this.type;
    if (blind) {
      return { products, ...gridFor([0, 0], type, true), scale: BLIND_SCALE, factors: null };
    }
    const range = this.chooser.rangeOf(statistics);
    if (!range) return undefined;
    const channels = smoothable ? statistics.channels : undefined;
    const smoothing = channels && chooseSmoothing(channels, matrices, this.smooth, this.perChannel);
    const grid = gridFor(smoothing?.range ?? range, type);
    return { products, ...grid, factors: smoothing?.factors ?? null };
  }
}
