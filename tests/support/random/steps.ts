/**
 * The steps that random graphs are made of. Each returns a value or several. They keep rounding errors
 * from being magnified, so that a fixed tolerance can tell a wrong answer from a right one.
 */
import { isFloat } from "../../../core/ir/dtype.ts";
import * as ops from "../../../core/ops/index.ts";
import { product, range } from "../../../core/util/lists.ts";

const MOVES = /^(@|reshape|flatten|(un)?squeeze|transpose|slice|step|(multi)?broadcast|concat)/;

/** Whether every target gives these bits, so that a step function may be applied to them. */
function isExact(ins) {
  if (ins.name === "convert") return false;
  return MOVES.test(ins.name) ? ins.inputs.every(isExact) : !isFloat(ins.type);
}

/** At least 1, to divide by or take a root of. */
export function positive({ b }, x) {
  return b.add(b.apply(ops.abs(), x), 1);
}

export function regrouped(g, x) {
  if (x.shape.elements === 0) return g.b.reshape(x, g.shuffled([...x.lens, 1]));
  const lens = [];
  for (let left = x.shape.elements; left > 1 || g.chance(0.2); left /= lens.at(-1)) {
    const divisors = range(1, left + 1).filter((it) => left % it === 0);
    lens.push(lens.length >= 3 ? left : g.pick(divisors));
  }
  return g.b.apply((g.chance(0.9) ? ops.reshape : ops.reshapeLazy)({ dims: lens }), x);
}

export function reordered(g, x) {
  return g.b.apply(ops.transpose({ permutation: g.shuffled(range(x.ndim)) }), x);
}

function sliced(g, x, axis = g.int(0, x.ndim - 1)) {
  const len = x.lens[axis];
  const start = g.int(0, Math.max(len - 1, 0));
  const end = g.hasEmpties ? g.int(start, len) : g.int(start + 1, len + 1);
  const starts = [g.chance(0.3) && len > 0 ? start - len : start];
  return g.b.apply(ops.slice({ axes: [axis], starts, ends: [end] }), x);
}

export function activated(g, x) {
  const smooth = isFloat(x.type) ? [ops.tanh, ops.sigmoid, ops.erf] : [ops.abs];
  return g.b.apply(g.pick([ops.relu, ops.neg, ...smooth])(), x);
}

export const STEPS = {
  unary: (g) => activated(g, g.tensor(0)),

  binary(g) {
    const x = g.tensor(0);
    const op = g.pick([ops.add, ops.add, ops.mul, ops.mul, ops.sub, ops.min, ops.max])();
    return g.b.map(op, ...g.shuffled([x, g.partner(x)]));
  },

  twice(g) {
    const x = g.chance(0.5)
      ? g.tensor(0)
      : g.parameter(g.pick(["int8_type", "int64_type"]), g.lens());
    const op = g.pick([ops.add, ops.mul])();
    const once = g.b.map(op, ...g.shuffled([x, g.partner(x)]));
    return g.b.map(op, once, g.partner(x));
  },

  divide(g) {
    const x = g.tensor(0);
    return g.b.div(x, g.chance(0.5) ? g.pick([1, 2, 3, -4]) : positive(g, g.partner(x)));
  },

  transcendental(g) {
    const x = g.float();
    if (g.chance(0.3)) return g.b.apply(ops.exp(), g.b.apply(ops.tanh(), x));
    if (g.chance(0.3)) return g.b.map(ops.pow(), x, g.pick([1, 2, 3]));
    return g.b.apply(g.pick([ops.sqrt, ops.log, ops.rsqrt, ops.recip])(), positive(g, x));
  },

  gate(g) {
    const x = g.float();
    return g.b.mul(x, g.b.apply(g.pick([ops.sigmoid, ops.erf])(), g.b.mul(x, 0.7)));
  },

  select(g) {
    const x = g.tensor(0);
    const compared = isExact(x) && g.b.map(g.pick([ops.less, ops.equal])(), x, g.leaf(x.type, []));
    const condition = compared ? g.b.convert(compared, "bool_type") : g.partner(x, "bool_type");
    return g.b.map(ops.where(), condition, x, g.partner(x));
  },

  convert(g) {
    let x = g.value();
    for (let count = g.int(1, 2), exact = isExact(x); count > 0; count--) {
      const type = g.chance(0.1) ? "bool_type" : g.type();
      if (exact || isFloat(type)) x = g.b.apply(ops.convert({ target_type: type }), x);
    }
    // A wide integer is too large a float for the steps that follow.
    return isFloat(x.type) ? g.b.map(ops.clip(), x, -3, 3) : x;
  },

  views(g) {
    let x = g.value();
    for (let count = g.int(1, 3); count > 0; count--) {
      const moves = x.ndim > 0 ? [regrouped, regrouped, reordered, reordered, sliced] : [regrouped];
      x = g.pick(moves)(g, x);
    }
    return x;
  },

  /** As torch transposes the last two axes: by way of three. */
  flatTranspose(g) {
    const x = g.tensor(3);
    const [batch, [rows, columns]] = [x.lens.slice(0, -2), x.lens.slice(-2)];
    const turned = g.b.transpose(g.b.reshape(x, [product(batch), rows, columns]), [0, 2, 1]);
    return g.chance(0.5) ? regrouped(g, turned) : g.b.reshape(turned, [...batch, columns, rows]);
  },

  acrossView(g) {
    const seen = g.pick([regrouped, regrouped, reordered])(g, activated(g, g.tensor()));
    return g.b.add(seen, g.partner(seen));
  },

  slices(g) {
    return sliced(g, sliced(g, g.tensor()));
  },

  unitAxes(g) {
    const x = g.value((it) => it.ndim < 5);
    if (x.ndim > 0 && g.chance(0.3)) return g.b.apply(ops.flatten({ axis: g.int(0, x.ndim) }), x);
    if (g.chance(0.4)) return g.b.apply(ops.squeeze(), x);
    return g.b.apply(ops.unsqueeze({ axes: [g.int(0, x.ndim)] }), x);
  },

  broadcast(g) {
    const x = g.value((it) => it.ndim < 4 && it.shape.elements < 200);
    const lens = x.lens.map((len) => (len === 1 ? g.int(1, 3) : len));
    if (g.chance(0.3)) return g.b.apply(ops.broadcast({ axis: 0, out_lens: [...lens, 3] }), x);
    const wide = [g.int(1, 3), ...lens];
    if (g.chance(0.8)) return g.b.broadcast(g.b.broadcast(x, lens), wide);
    return g.b.apply(ops.multibroadcast(), x, g.parameter(x.type, wide));
  },

  copy: (g) => g.b.apply(g.pick([ops.identity, ops.contiguous])(), g.value()),

  stride(g) {
    const x = g.tensor();
    return g.b.apply(ops.step({ axes: [g.int(0, x.ndim - 1)], steps: [g.int(1, 3)] }), x);
  },

  split(g) {
    const x = g.chance(0.7) ? activated(g, g.tensor()) : g.tensor();
    const axis = g.int(0, x.ndim - 1);
    const middle = Math.ceil(x.lens[axis] / 2);
    const first = g.b.slice(x, axis, 0, middle + g.pick([0, 0, 0, 1]));
    const parts = [first, g.b.slice(x, axis, middle, x.lens[axis])];
    if (g.chance(0.3)) return g.b.concat(g.shuffled(parts), axis);
    return parts.map((part) => (g.chance(0.7) ? activated(g, part) : part));
  },

  concat(g) {
    let x = g.tensor();
    const axis = g.int(0, x.ndim - 1);
    for (let count = g.int(1, 2); count > 0; count--) {
      const other = g.chance(0.3) ? x : g.leaf(x.type, x.lens.with(axis, g.int(0, 3)));
      x = g.b.concat(g.shuffled([x, g.chance(0.4) ? activated(g, other) : other]), axis);
    }
    return g.chance(0.3) ? sliced(g, x, axis) : x;
  },

  denseBlock(g) {
    const parts = [g.tensor()];
    const axis = g.int(0, parts[0].ndim - 1);
    for (let count = g.int(2, 3); count > 0; count--) {
      parts.push(activated(g, g.b.concat(parts, axis)));
    }
    return g.b.concat(parts, axis);
  },

  gather(g) {
    const x = g.tensor();
    const axis = g.int(0, x.ndim - 1);
    const [len, lens] = [x.lens[axis], g.pick([[], [1], [3], [2, 2]])];
    if (len === 0 || x.ndim + lens.length > 5) return x;
    const indices = range(product(lens)).map(() => g.int(-len, len - 1));
    return g.b.apply(ops.gather({ axis }), x, g.b.tensor("int64_type", indices, lens));
  },

  pad(g) {
    const x = g.tensor();
    const pads = range(2 * x.ndim).map(() => g.pick([0, 0, 0, 1, 2]));
    const mode = x.shape.elements > 0 ? g.pick(["constant", "edge", "reflect"]) : "constant";
    return g.b.apply(ops.pad({ pads, mode, value: g.int(0, 1) }), x);
  },

  reduce(g) {
    const x = g.tensor();
    const axes = g.shuffled(range(x.ndim)).slice(0, g.int(1, x.ndim));
    const choices = [ops.reduceSum, ops.reduceMean, ops.reduceMax, ops.reduceMin];
    if (!isFloat(x.type)) choices.push(ops.reduceProd);
    if (isExact(x)) choices.push(ops.reduceAll, ops.reduceAny);
    const reduced = g.b.apply(g.pick(choices)({ axes }), x);
    return g.chance(0.4) ? g.b.sub(x, g.chance(0.5) ? activated(g, reduced) : reduced) : reduced;
  },

  softmax(g) {
    const x = g.float(1);
    const operator = g.pick([ops.softmax, ops.logsoftmax]);
    return g.b.apply(operator({ axis: g.int(-x.ndim, x.ndim - 1) }), x);
  },

  repeat(g) {
    const ins = g.value();
    return ins.inputs.length > 0 ? g.b.add(ins, g.b.apply(ins.op, ...ins.inputs)) : ins;
  },
};
