/** Damages valid graphs, and parses, compiles and runs them. FUZZ_CASES asks for a longer round. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { graphDefType } from "../../core/import/tf/file/proto.ts";
import { getTfOperators, MigraphxError } from "../../core/index.ts";
import { IndexFault } from "../../core/targets/cpu/engine/job.ts";
import { mutate } from "../storage/mutate.ts";
import { randomArgument, seededRandom } from "../support/graphs.ts";
import { CASES, parseBytes, run } from "./support.ts";

const ROUNDS = Number(process.env.FUZZ_CASES ?? 2000);
/** A mutation may ask for any amount of honest work. */
const LARGEST_RUN = 1e5;
const WORDS = { op: getTfOperators() };

function damageBytes(original, random) {
  const below = (count) => Math.floor(random() * count);
  const bytes = Array.from(original);
  const at = below(bytes.length);
  bytes.splice(at, below(3), ...(below(4) ? [bytes[at] ^ (1 << below(8))] : []));
  return Uint8Array.from(bytes);
}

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

async function exercise(bytes, options, target) {
  const program = parseBytes(bytes, options);
  const values = program.getMainModule().instructions();
  if (values.some(({ shape }) => !shape.dynamic && shape.elements > LARGEST_RUN)) return;
  const shapes = Object.entries(program.getParameterShapes());
  const inputs = Object.fromEntries(shapes.map(([name, shape]) => [name, randomArgument(shape)]));
  await run(program, inputs, target);
}

test("a damaged graph runs, or is refused on purpose", async () => {
  const accidents = new Map();
  let refused = 0;
  for (let seed = 0; seed < ROUNDS; seed++) {
    const random = seededRandom(seed);
    const { bytes, outputNames } = CASES[seed % CASES.length];
    const damaged = (random() < 0.25 ? damageBytes : damageFields)(bytes, random);
    const options = { isNhwc: random() < 0.5, outputNames: random() < 0.8 ? outputNames : [] };
    try {
      await exercise(damaged, options, random() < 0.8 ? "ref" : "cpu");
    } catch (error) {
      refused++;
      let cause = error;
      while (cause instanceof MigraphxError || cause instanceof IndexFault) cause = cause.cause;
      const place = cause?.stack.split("\n").find((line) => /core\W/.test(line));
      if (cause) accidents.set(place, `seed ${seed}: ${error.message}\n${place}`);
    }
  }
  assert.is(accidents.size, 0, [...accidents.values()].join("\n"));
  assert.ok(refused > ROUNDS / 4 && refused < ROUNDS, `${refused} of ${ROUNDS} were refused`);
});

test.run();
