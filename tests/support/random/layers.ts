/** Random steps that resemble a model's layers, with the variations that fusion must tell apart. */
import * as ops from "../../../core/ops/index.ts";
import { product, range, repeat } from "../../../core/util/lists.ts";
import { activated, positive, regrouped, reordered } from "./steps.ts";

/** Some of a bias, a batch norm, a view, a residual and an activation. */
function tail(g, kernel, axis) {
  const { b } = g;
  const channels = (y) => g.along(y, g.chance(0.9) ? axis : g.int(0, y.ndim - 1));
  let y = g.chance(0.6) ? b.add(kernel, channels(kernel)) : kernel;
  if (g.chance(0.3)) {
    if (g.chance(0.2)) g.pool.push(y);
    y = b.sub(y, channels(y));
    y = g.chance(0.5) ? b.mul(channels(y), y) : b.div(y, positive(g, channels(y)));
    y = b.add(y, channels(y));
  }
  if (g.chance(0.3)) y = g.pick([regrouped, reordered])(g, y);
  if (g.chance(0.25)) y = b.add(y, g.partner(y));
  return g.chance(0.3) ? activated(g, y) : y;
}

function padded(g, x, value) {
  if (!g.chance(0.35)) return x;
  const pads = range(2 * x.ndim).map((i) => (i % x.ndim >= 2 ? g.int(0, 1) : 0));
  return g.b.apply(ops.pad({ pads, value: g.chance(0.7) ? value : g.int(0, 1) }), x);
}

/** A window that fits `x`, or nothing if it is empty. */
function windowOver(g, x) {
  const sizes = x.lens.slice(2).map((len) => g.int(1, Math.min(len, 3)));
  const padding = [...sizes, ...sizes].map((size) => g.int(0, size >> 1));
  const stride = sizes.map(() => g.pick([1, 1, 2]));
  return x.shape.elements > 0 ? { sizes, padding, stride } : undefined;
}

/** Reduces and broadcasts back, perhaps by way of a dropped axis, and then perhaps wrongly. */
function spread(g, reduction, x, axis, dropsAxis) {
  const reduced = g.b.apply(reduction({ axes: [axis] }), x);
  if (!dropsAxis) return reduced;
  const dropped = g.b.apply(ops.squeeze({ axes: [axis] }), reduced);
  const misfits = dropped.lens.some((len, i) => len !== x.lens[i + 1]);
  if (!misfits && g.chance(0.5)) return dropped;
  return g.b.apply(ops.unsqueeze({ axes: [axis] }), dropped);
}

function spelledSoftmax(g, x, axis) {
  const dropsAxis = g.chance(0.3);
  const raised = g.b.apply(ops.exp(), g.b.sub(x, g.b.apply(ops.reduceMax({ axes: [axis] }), x)));
  return g.b.div(raised, spread(g, ops.reduceSum, raised, axis, dropsAxis));
}

function masked(g, scores) {
  const { b } = g;
  const hidden = g.pick([-Infinity, -100]);
  const mask = g.partner(scores, "bool_type");
  if (g.chance(0.5)) return b.map(ops.where(), mask, scores, hidden);
  return b.add(scores, b.map(ops.where(), mask, b.scalar(scores.type, 0), hidden));
}

/** Bytes and their meaning. Scales are powers of two, so that every sum is exact in any order. */
function dequantized(g, bytes, axis) {
  const lens = bytes.lens.map((len, i) => (i === axis && g.chance(0.5) ? len : 1));
  const tensor = (type, value) => g.b.tensor(type, range(product(lens)).map(value), lens);
  const scale = tensor("float_type", () => 2 ** g.int(-9, -6));
  const middle = bytes.type === "uint8_type" ? 128 : 0;
  const spread = g.pick([0, 0, 100]);
  const zeroPoint = tensor(bytes.type, () => middle + g.int(-spread, spread));
  return g.b.map(ops.dequantizeLinear(), bytes, scale, zeroPoint);
}

const byteType = (g) => g.pick(["uint8_type", "int8_type"]);

export const LAYERS = {
  atrous(g) {
    const x = g.float(3, 4);
    if (x.shape.elements === 0) return x;
    const spatial = x.lens.slice(2);
    const dilation = spatial.map(() => g.int(1, 5));
    const padding = [...dilation, ...dilation].map((it) => it + g.int(0, 2));
    const stride = spatial.map(() => g.int(1, 3));
    const w = g.constant(x.type, [2, x.lens[1], ...spatial.map(() => 3)]);
    return g.b.apply(ops.convolution({ dilation, padding, stride }), x, w);
  },
  quantizedLinear(g) {
    const depth = 9;
    const x = g.parameter(byteType(g), [...g.lens(g.int(1, 2)), depth]);
    const w = g.constant(byteType(g), [depth, g.pick([8, 17])]);
    if (g.chance(0.7)) return g.b.matmul(dequantized(g, x, x.ndim - 2), dequantized(g, w, 1));
    const centered = (it) => g.b.sub(g.b.convert(it, "int16_type"), g.int(0, 100));
    const right = g.b.broadcast(centered(w), [...x.lens.slice(0, -2), ...w.lens]);
    return g.b.apply(ops.quantDot(), centered(x), right);
  },

  quantizedImage(g) {
    const bytes = g.parameter(byteType(g), [g.int(1, 2), g.pick([3, 8]), g.int(3, 5), g.int(3, 5)]);
    const x = dequantized(g, bytes);
    const { sizes, padding, stride } = windowOver(g, x);
    if (g.chance(0.15)) return g.b.apply(ops.quantizeLinear(), x, ...x.inputs.slice(1));
    if (g.chance(0.25)) {
      return g.b.apply(ops.pooling({ mode: "max", lengths: sizes, padding, stride }), x);
    }
    const group = g.pick([1, 1, x.lens[1]]);
    const w = g.constant(byteType(g), [group * g.pick([1, 9]), x.lens[1] / group, ...sizes]);
    return g.b.apply(ops.convolution({ padding, stride, group }), x, dequantized(g, w, 0));
  },

  linear(g) {
    const x = g.chance(0.8) ? g.float(2) : g.tensor(2);
    return range(g.pick([1, 1, 2, 3])).map(() => {
      const lens = [...(g.chance(0.2) ? x.lens.slice(0, -2) : []), x.lens.at(-1), g.length()];
      const w = g.chance(0.8) ? g.constant(x.type, lens) : g.parameter(x.type, lens);
      const y = g.b.matmul(x, w);
      return tail(g, y, y.ndim - 1);
    });
  },

  convolution(g) {
    const x = padded(g, g.float(g.pick([3, 4, 4]), 4), 0);
    const window = windowOver(g, x);
    if (!window) return x;
    const channels = x.lens[1];
    const group = g.pick([1, 1, 1, channels, channels % 2 ? 1 : 2]);
    const op = ops.convolution({ padding: window.padding, stride: window.stride, group });
    return range(g.pick([1, 1, 2])).map(() => {
      const lens = [group * g.int(1, group > 1 ? 2 : 9), channels / group, ...window.sizes];
      const w = g.chance(0.9) ? g.constant(x.type, lens) : g.parameter(x.type, lens);
      return tail(g, g.b.apply(op, x, w), 1);
    });
  },

  pooling(g) {
    const mode = g.pick(["max", "average"]);
    const x = padded(g, g.float(3, 4), mode === "max" ? -Infinity : 0);
    const window = windowOver(g, x);
    if (!window) return x;
    if (g.chance(0.1)) return g.b.apply(ops.pooling({ mode, dyn_global: true }), x);
    const { sizes: lengths, padding, stride } = window;
    const switches = { ceil_mode: g.chance(0.2), count_include_pad: g.chance(0.5) };
    return g.b.apply(ops.pooling({ mode, lengths, padding, stride, ...switches }), x);
  },

  normalization(g) {
    const { b } = g;
    const x = g.float(1);
    const axis = g.chance(0.7) ? x.ndim - 1 : g.int(0, x.ndim - 1);
    const dropsAxis = g.chance(0.4);
    const centred = g.chance(0.7) ? b.sub(x, spread(g, ops.reduceMean, x, axis, dropsAxis)) : x;
    const variance = spread(g, ops.reduceMean, b.mul(centred, centred), axis, dropsAxis);
    if (g.chance(0.15)) g.pool.push(g.pick([centred, variance]));
    const y = b.div(centred, b.apply(ops.sqrt(), b.add(variance, 0.5)));
    return g.chance(0.6) ? b.add(b.mul(y, g.along(y, axis)), g.partner(y)) : y;
  },

  spelledSoftmax(g) {
    const x = g.float(1);
    return spelledSoftmax(g, x, g.int(0, x.ndim - 1));
  },

  attention(g) {
    const { b } = g;
    const q = g.float(2, 4);
    const [batch, keys] = [q.lens.slice(0, -2), g.length()];
    const scaled = (x) => (g.chance(0.3) ? b.map(g.pick([ops.mul, ops.div])(), x, 1.5) : x);
    const k = scaled(g.chance(0.2) ? q : g.parameter(q.type, [...batch, keys, q.lens.at(-1)]));
    const kT = b.transpose(k, [...range(batch.length), q.ndim - 1, q.ndim - 2]);
    let scores = scaled(b.matmul(scaled(q), kT));
    const { lens } = scores;
    if (g.chance(0.1)) g.pool.push(scores);
    if (g.chance(0.2)) scores = b.reshape(scores, [...repeat(1, 5 - q.ndim), ...lens]);
    if (g.chance(0.6)) scores = masked(g, scores);
    const axis = scores.ndim - (g.chance(0.9) ? 1 : 2);
    let weights = g.chance(0.2)
      ? spelledSoftmax(g, scores, axis)
      : b.apply(ops.softmax({ axis }), scores);
    if (g.chance(0.4)) {
      weights = b.map(ops.where(), b.apply(ops.isnan(), weights), g.pick([0, 0, 0, 1]), weights);
    }
    const v = g.parameter(q.type, [...batch, lens.at(-1), g.length()]);
    return b.matmul(b.reshape(weights, lens), v);
  },
};
