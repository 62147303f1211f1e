/** A random module in the making, and the seeded choices that make it. */
import { Argument, Literal, Module, Shape } from "../../../core/index.ts";
import { isFloat, TYPES } from "../../../core/ir/dtype.ts";
import { Builder } from "../../../core/ops/builder.ts";
import { seededRandom } from "../graphs.ts";

const TYPE_ODDS = { float: 14, half: 2, bf16: 1, double: 1, int32: 2, int64: 1, int8: 1, uint8: 1 };
const WEIGHTED_TYPES = Object.entries(TYPE_ODDS).flatMap(([name, odds]) =>
  Array(odds).fill(`${name}_type`),
);
const LENGTHS = [1, 1, 2, 2, 3, 3, 3, 4, 4, 4, 5, 7, 8, 9, 17];
const SPECIALS = [Number.NaN, Infinity, -Infinity, -0];
const MOST_ELEMENTS = 3000;

export class Draft {
  b = new Builder(new Module());
  inputs = {};
  /** The values that later steps may use. */
  pool = [];

  constructor(seed) {
    this.random = seededRandom(seed);
    for (let i = 0; i < 4; i++) this.random();
    this.fastMath = this.chance(0.7);
    this.hasSpecials = !this.fastMath && this.chance(0.4);
    this.hasEmpties = this.chance(0.1);
  }

  chance(odds) {
    return this.random() < odds;
  }

  /** From `low` to `high`, inclusive. */
  int(low, high) {
    return low + Math.floor(this.random() * (high - low + 1));
  }

  pick(choices) {
    return choices[this.int(0, choices.length - 1)];
  }

  shuffled(items) {
    const keyed = items.map((item) => [this.random(), item]);
    return keyed.sort((a, b) => a[0] - b[0]).map(([, item]) => item);
  }

  length() {
    return this.hasEmpties && this.chance(0.15) ? 0 : this.pick(LENGTHS);
  }

  /** Lengths repeat often, since equal ones let a swapped axis go unnoticed by the shapes. */
  lens(rank = this.int(0, 4)) {
    const common = this.length();
    const lens = Array.from({ length: rank }, () => (this.chance(0.3) ? common : this.length()));
    return lens.reduce((a, b) => a * b, 1) > MOST_ELEMENTS / 4 ? this.lens(rank) : lens;
  }

  type() {
    return this.pick(WEIGHTED_TYPES);
  }

  /** Floats lie in [-2, 2] and often tie. Some integers are large enough to overflow. */
  data(type, lens, specials = false) {
    return Argument.generate(new Shape(type, lens), () => {
      if (type === "bool_type") return this.int(0, 1);
      if (!isFloat(type)) return this.chance(0.1) ? this.int(-(2 ** 31), 2 ** 31) : this.int(-5, 5);
      if (specials && this.chance(0.05)) return this.pick(SPECIALS);
      return this.chance(0.3) ? this.int(-4, 4) / 2 : this.random() * 4 - 2;
    });
  }

  parameter(type, lens) {
    const name = `x${Object.keys(this.inputs).length}`;
    this.inputs[name] = this.data(type, lens, this.hasSpecials);
    return this.b.module.addParameter(name, this.inputs[name].shape);
  }

  constant(type, lens) {
    return this.b.literal(Literal.of(this.data(type, lens)));
  }

  leaf(type, lens) {
    return this.chance(0.5) ? this.constant(type, lens) : this.parameter(type, lens);
  }

  /** A recent value that passes `test`, or else the new parameter that `otherwise` describes. */
  value(test = () => true, otherwise = () => [this.type(), this.lens()]) {
    const found = this.pool.filter((it) => it.shape.elements <= MOST_ELEMENTS && test(it));
    if (found.length > 0 && this.chance(0.93)) {
      return this.chance(0.6) ? found.at(-1) : this.pick(found);
    }
    this.pool.push(this.parameter(...otherwise()));
    return this.pool.at(-1);
  }

  /** A value of at least `rank` axes. */
  tensor(rank = 1) {
    return this.value(
      (it) => it.ndim >= rank && it.type !== "bool_type",
      () => [this.type(), this.lens(this.int(rank, 4))],
    );
  }

  /** A float of `lowest` to `highest` axes. */
  float(lowest = 0, highest = 4) {
    const type = () => this.pick(WEIGHTED_TYPES.filter((it) => TYPES[it].kind === "float"));
    return this.value(
      (it) => isFloat(it.type) && it.ndim >= lowest && it.ndim <= highest,
      () => [type(), this.lens(this.int(lowest, highest))],
    );
  }

  /** Something to combine with `x`: a value like it, a number, or a leaf that broadcasts to it. */
  partner(x, type = x.type) {
    const alike = this.pool.filter((it) => it.type === type && `${it.lens}` === `${x.lens}`);
    if (alike.length > 0 && this.chance(0.4)) return this.pick(alike);
    if (this.chance(0.35)) return this.b.scalar(type, this.pick([0, -0, 1, 1, -1, 2, 0.5, 3]));
    const lens = x.lens.map((len) => (this.chance(0.35) ? 1 : len));
    return this.leaf(type, lens.slice(this.chance(0.5) ? 0 : this.int(0, x.ndim)));
  }

  /** A constant that varies along `axis` of `x` alone. */
  along(x, axis) {
    const lens = x.lens.map((len, i) => (i === axis ? len : 1));
    return this.constant(x.type, lens);
  }
}
