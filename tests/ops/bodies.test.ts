/** `pointwise` instructions whose modules a user has built. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { f32, graph, runOn } from "../support/graphs.ts";

const inputs = { x: Argument.from(f32(2), [5, 7]), y: Argument.from(f32(2), [1, 2]) };

/** The body alone, and with its inputs swapped and a sum after it, which cpu fuses with it. */
function applying(names, build) {
  return graph({ x: f32(2), y: f32(2) }, (b, { x, y }) => {
    const scalars = Object.fromEntries(names.map((name) => [name, f32()]));
    const body = graph(scalars, (inner, parameters) => build(inner, parameters, x));
    const result = b.call(ops.pointwise(), [x, y], [body]);
    return [result, b.add(b.call(ops.pointwise(), [y, x], [body]), x)];
  });
}

for (const target of ["ref", "cpu"]) {
  const run = async (module) => (await runOn(target, module, inputs)).map(String);

  test(`inputs go to parameters in the order of their names, on ${target}`, async () => {
    for (const [first, second] of [
      ["x0", "x1"],
      ["x9", "x10"],
      ["left", "right"],
    ]) {
      const module = applying([second, first], (b, it) => b.sub(it[first], it[second]));
      assert.equal(await run(module), ["4, 5", "1, 2"]);
    }
  });

  test(`a body may ignore its inputs, on ${target}`, async () => {
    const module = applying(["x0", "x1"], (b) => b.scalar("float_type", 3));
    assert.equal(await run(module), ["3, 3", "8, 10"]);
  });
}

test("a body that is not elementwise on its own scalars is refused", () => {
  const refused = (build, message) => assert.throws(() => applying(["x0", "x1"], build), message);
  refused((b, { x0 }) => b.apply(ops.reduceSum(), x0), /needs fused_reduce/);
  refused((b, _, outer) => b.apply(ops.neg(), outer), /uses a value from outside/);
  refused((b) => b.tensor("float_type", [1, 2]), /is not a scalar/);
});

test.run();
