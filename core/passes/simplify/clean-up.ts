/** Rules that bring a module into the form that the other passes expect. */
import * as ops from "../../ops/index.ts";
import { DECOMPOSED_OPERATORS, decompose } from "../../ops/nn/decompose.ts";
import type { Pass } from "../pass.ts";
import * as m from "../rewrite/pattern.ts";
import { rule, rulePass } from "../rewrite/rule.ts";

export const decomposeOperator = rule(
  "decompose-operator",
  m.oneOf(DECOMPOSED_OPERATORS).as("ins"),
  ({ ins }, b) => decompose(b, ins),
);

/** view(x, like) => view(x), since the lengths of `like` are known */
export const dropShapeOperand = rule(
  "drop-shape-operand",
  m
    .oneOf([ops.reshape, ops.multibroadcast, ops.broadcast])
    .where((ins) => ins.inputs.length > 1)
    .as("view"),
  ({ view }, b) => {
    const [x] = view.inputs;
    if (view.is(ops.reshape)) return b.reshape(x, view.lens);
    const axis = view.as(ops.broadcast)?.attrs.axis;
    if (axis === undefined) return b.broadcast(x, view.lens);
    return b.apply(ops.broadcast({ axis, out_lens: view.lens }), x);
  },
);

/** reshape_lazy(x) => reshape(x), since targets make a view of any reshape that they can */
export const plainReshape = rule(
  "plain-reshape",
  m.op(ops.reshapeLazy, m.any("x")).as("lazy"),
  ({ x, lazy }, b) => b.reshape(x, lazy.lens),
);

/** identity(x) => x */
export const dropIdentity = rule(
  "drop-identity",
  m.op(ops.identity).as("identity"),
  ({ identity }) => identity.inputs[0],
);

/** contiguous(x) => x, since targets choose layouts for themselves */
export const dropCopy = rule(
  "drop-copy",
  m.oneOf([ops.contiguous, ops.layout], m.any("x")),
  ({ x }) => x,
);

export const decomposeOps = rulePass("decompose_ops", [
  dropShapeOperand,
  plainReshape,
  decomposeOperator,
]);
export const eliminateIdentity = rulePass("eliminate_identity", [dropIdentity]);
export const eliminateContiguous = rulePass("eliminate_contiguous", [dropCopy]);

/** Passes and targets always read normalised attributes, so this only changes how a module prints. */
export const normalizeOps: Pass = {
  name: "normalize_ops",
  apply(module) {
    for (const ins of module) if (ins.op !== ins.normalized) module.update(ins, ins.normalized);
  },
};
