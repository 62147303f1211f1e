/**
 * Damages saved programs, gives them right checksums as a stranger could, and loads, compiles and
 * runs them. FUZZ_CASES asks for a longer round.
 */
import { test } from "uvu";
import * as mx from "../../core/index.ts";
import { TYPES } from "../../core/ir/dtype.ts";
import { ContainerReader } from "../../core/storage/container/index.ts";
import { memorySource } from "../../core/storage/container/layout.ts";
import { seededRandom } from "../support/graphs.ts";
import { randomGraph } from "../support/random-graphs.ts";
import { assertCleanRefusals, exercise } from "../support/refusals.ts";
import { mutate } from "./mutate.ts";
import { branching, everything, FORMATS, forge } from "./samples.ts";

const CASES = Number(process.env.FUZZ_CASES ?? 1500);

const WORDS = {
  op: mx.operatorNames(),
  op_type: mx.getOnnxOperators(),
  type: Object.keys(TYPES),
};

async function takeApart(program) {
  const bytes = await mx.saveBuffer(program);
  const { content, blobs } = new ContainerReader(memorySource(bytes), "program");
  return { content, blobs: blobs.map((blob) => blob.read()) };
}

async function originals() {
  const fixed = [await takeApart(branching()), await takeApart(await everything())];
  const all = [];
  for (let seed = 0; seed < 40; seed++) {
    const program = new mx.Program(randomGraph(seed).module);
    if (seed % 4 === 0) mx.applyPasses(program, "fuse_pointwise_reduce");
    all.push(await takeApart(program), fixed[seed % 2]);
  }
  return all;
}

test("a damaged program runs, or is refused on purpose", async () => {
  const all = await originals();
  await assertCleanRefusals(CASES, async (seed) => {
    const random = seededRandom(seed);
    const { content, blobs } = all[seed % all.length];
    const bytes = forge("program", mutate(content, random, WORDS), blobs, FORMATS[(seed % 3) >> 1]);
    await exercise(await mx.loadBuffer(bytes, { compile: false }), random() < 0.5 ? "ref" : "cpu");
  });
});

test.run();
