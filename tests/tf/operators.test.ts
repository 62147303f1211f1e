/** Every operator, against what TensorFlow computed. */
import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { graphDefType } from "../../core/import/tf/file/proto.ts";
import { getTfOperators } from "../../core/index.ts";
import { expectClose } from "../support/graphs.ts";
import { CASES, encode, FLOAT, integers, node, parseBytes, run } from "./support.ts";

const TARGETS = process.env.TF_TARGETS?.split(",") ?? ["ref", "cpu"];

for (const { name, bytes, inputs, outputNames, expected, tolerance } of CASES) {
  test(name, async () => {
    for (const target of TARGETS) {
      const results = await run(parseBytes(bytes, { isNhwc: false, outputNames }), inputs, target);
      assert.is(results.length, expected.length);
      for (const [i, result] of results.entries()) expectClose(result, expected[i], tolerance);
    }
  });
}

test("every operator has a case, but those whose values cannot be recorded", () => {
  const nodes = CASES.flatMap(({ bytes }) => graphDefType().decode(bytes).node);
  const covered = new Set(nodes.map(({ op }) => op));
  const untested = getTfOperators().filter((op) => !covered.has(op));
  assert.equal(untested, ["PlaceholderV2", "RandomStandardNormal", "RandomUniform"]);
});

test("the manual lists every operator", () => {
  const page = readFileSync(new URL("../../docs/tensorflow.md", import.meta.url), "utf8");
  const words = new Set(page.match(/\w+/g));
  const unlisted = getTfOperators().filter((op) => !words.has(op));
  assert.equal(unlisted, []);
});

for (const [op, mean, variance] of [
  ["RandomUniform", 1 / 2, 1 / 12],
  ["RandomStandardNormal", 0, 1],
]) {
  test(`${op} has the right moments`, async () => {
    const sample = node("y", op, ["lens"], { dtype: { type: FLOAT }, seed: { i: 7 } });
    const [y] = await run(parseBytes(encode([integers("lens", [100, 100]), sample])), {});
    const average = (f) => y.toList().reduce((total, it) => total + f(it), 0) / 1e4;
    assert.equal(y.shape.lens, [100, 100]);
    assert.ok(Math.abs(average((it) => it) - mean) < 0.04);
    assert.ok(Math.abs(average((it) => (it - mean) ** 2) / variance - 1) < 0.06);
  });
}

test.run();
