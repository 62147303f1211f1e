/** Damages valid graphs, and parses, compiles and runs them. FUZZ_CASES asks for a longer round. */

import { test } from "uvu";
import { graphDefType } from "../../core/import/tf/file/proto.ts";
import { getTfOperators } from "../../core/index.ts";
import { mutate } from "../storage/mutate.ts";
import { seededRandom } from "../support/graphs.ts";
import { assertCleanRefusals, damageBytes, exercise } from "../support/refusals.ts";
import { CASES, parseBytes } from "./support.ts";

const ROUNDS = Number(process.env.FUZZ_CASES ?? 2000);
const WORDS = { op: getTfOperators() };

/** Keeps the encoding valid, which gets past the decoder and reaches the operators. */
function damageFields(original, random) {
  const type = graphDefType();
  const message = type.toObject(type.decode(original), { longs: Number });
  // As lists, the small integer constants that decide shapes are within the mutations' reach.
  for (const { value } of message.node.flatMap((it) => it.attr ?? [])) {
    const { dtype, content } = value.tensor ?? {};
    if (dtype !== 3 || !content) continue;
    value.tensor.ints = Array.from(new Int32Array(Uint8Array.from(content).buffer));
    delete value.tensor.content;
  }
  for (;;) {
    try {
      return type.encode(type.fromObject(mutate(message, random, WORDS))).finish();
    } catch {
      // That mutation has no encoding: draw another.
    }
  }
}

test("a damaged graph runs, or is refused on purpose", async () => {
  await assertCleanRefusals(ROUNDS, async (seed) => {
    const random = seededRandom(seed);
    const { bytes, outputNames } = CASES[seed % CASES.length];
    const damaged = (random() < 0.25 ? damageBytes : damageFields)(bytes, random);
    const options = { isNhwc: random() < 0.5, outputNames: random() < 0.8 ? outputNames : [] };
    await exercise(parseBytes(damaged, options), random() < 0.8 ? "ref" : "cpu");
  });
});

test.run();
