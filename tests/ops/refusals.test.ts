/** Every operator, given seeded nonsense for attributes and inputs, computes or refuses clearly. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, makeOp, Shape } from "../../core/index.ts";
import { compute } from "../../core/ir/evaluate.ts";
import { infer } from "../../core/ir/infer.ts";
import { shapesOf } from "../../core/ir/module.ts";
import { findOperator, operatorNames } from "../../core/ops/registry.ts";
import { range } from "../../core/util/lists.ts";
import { f32 } from "../support/graphs.ts";
import { Draft } from "../support/random/draft.ts";
import { assertCleanRefusals } from "../support/refusals.ts";
import { floats, longs, refuses } from "./cases.ts";

const ROUNDS = 150;
const ODD_VALUES = [Number.NaN, 0.5, [0.5], "linear", "tuple_type", f32(2), Shape.tuple([]), {}];

const integer = (g) => (g.chance(0.08) ? g.pick([1e12, -1e12, 1e300]) : g.int(-2, 3));
const smallLens = (g, rank) => range(rank).map(() => g.pick([0, 1, 1, 2, 2, 2, 3, 4]));

/** A value that `attribute` takes, if one is found. */
function valueFor(g, attribute, rank) {
  const list = range(g.pick([1, rank, rank, 2 * rank])).map(() => integer(g));
  return g.shuffled([integer(g), list, g.pick(ODD_VALUES)]).find((value) => {
    try {
      attribute.parse(value);
      return true;
    } catch (error) {
      assert.is(error.name, "MigraphxError");
      return false;
    }
  });
}

function randomCall(g, name) {
  const { attrList, arity } = findOperator(name);
  const [type, lens] = [g.type(), smallLens(g, g.int(0, 4))];
  const attrs = attrList
    .map(([key, attribute]) => [key, valueFor(g, attribute, lens.length)])
    .filter(([, value]) => value !== undefined && g.chance(0.6));
  const [fewest, most = fewest] = [arity].flat();
  const args = range(g.int(fewest, Math.min(most, fewest + 3))).map(() => {
    const shape = new Shape(
      g.chance(0.8) ? type : g.type(),
      g.chance(0.6) ? lens : smallLens(g, g.int(0, lens.length)),
    );
    const arg = Argument.generate(shape, () => g.int(-1, 3));
    return g.chance(0.02) ? Argument.tuple([arg]) : arg;
  });
  return { op: makeOp(name, Object.fromEntries(attrs)), args };
}

test("no operator fails by accident, or gives another shape than it promised", () => {
  const names = operatorNames();
  return assertCleanRefusals(ROUNDS * names.length, async (seed) => {
    const { op, args } = randomCall(new Draft(seed), names[seed % names.length]);
    const { normalized, shape } = infer(op, shapesOf(args), []);
    const result = compute(normalized, args, { shape, modules: [] });
    assert.ok(shape.dynamic || result.shape.sameValues(shape), `${op} gave {${result.shape}}`);
  });
});

const ONE = floats([1]);
const PIXEL = floats([[[[1]]]]);

refuses("multibroadcast", { out_lens: [-2] }, [ONE], /\{-2\} is not a valid shape/);
refuses("convert", { target_type: "tuple_type" }, [ONE], /cannot have the type tuple_type/);
refuses("neg", {}, [Argument.tuple([ONE])], /input 0 is a tuple/);
refuses("dynamic_range", { max_output: -1 }, [ONE, ONE, ONE], /must not be negative/);
refuses("resize", { scales: [1e12] }, [ONE], /needs 4 TB/);
refuses("resize", {}, [ONE, longs([1e12])], /needs 4 TB/);
refuses("convolution", { padding: [1e6, 1e6] }, [PIXEL, PIXEL], /needs 16 TB/);
refuses("rnn", {}, Array(3).fill(longs([[[1]]])), /X must hold floats/);

test.run();
