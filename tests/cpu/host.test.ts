/** Operators whose shapes depend on data run on the host, and must cope with a detector's sizes. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument } from "../../core/index.ts";
import { range } from "../../core/util/lists.ts";
import { floats, longs } from "../ops/cases.ts";
import { f32, graph, runOn, seededRandom } from "../support/graphs.ts";
import { apply } from "./support.ts";

async function run(name, attrs, inputs) {
  const shapes = Object.fromEntries(Object.entries(inputs).map(([key, it]) => [key, it.shape]));
  const module = graph(shapes, (b, given) => apply(b, name, attrs, ...Object.values(given)));
  return [...(await runOn("cpu", module, inputs))[0].numbers()];
}

test("suppression keeps the best of each cluster, best first and the earliest of equals", async () => {
  const [clusters, count, random] = [300, 30_000, seededRandom(1)];
  // Boxes of one cluster nearly coincide, and touch no other.
  const corners = range(count).flatMap((box) => {
    const [y, x] = [(box % clusters) % 20, Math.floor((box % clusters) / 20)];
    return [0, 0, 8, 8].map((end, i) => 10 * (i % 2 ? x : y) + end + random() / 2);
  });
  const scores = range(count).map(() => Math.floor(random() * 2048));
  const order = range(count).sort((a, b) => scores[b] - scores[a]);
  const best = new Map(order.toReversed().map((box) => [box % clusters, box]));
  const winners = order.filter((box) => best.get(box % clusters) === box);

  for (const [most, threshold] of [
    [count, -1],
    [7, -1],
    [count, 2030],
  ]) {
    const inputs = {
      boxes: floats(corners, [1, count, 4]),
      scores: floats(scores, [1, 1, count]),
      most: longs([most]),
      overlap: floats([0.5]),
      threshold: floats([threshold]),
    };
    const kept = winners.filter((box) => scores[box] > threshold).slice(0, most);
    const expected = kept.flatMap((box) => [0, 0, box]);
    assert.equal(await run("nonmaxsuppression", { use_dyn_output: true }, inputs), expected);
  }
});

test("nonzero lists each axis in turn", async () => {
  const x = Argument.generate(f32(3, 70_001), (i) => (i % 997 === 5 ? -1 : 0));
  const found = range(x.shape.elements).filter((i) => i % 997 === 5);
  const expected = [found.map((i) => Math.floor(i / 70_001)), found.map((i) => i % 70_001)];
  assert.equal(await run("dynamic_nonzero", {}, { x }), expected.flat());
});

test.run();
