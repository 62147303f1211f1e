/** What the fuzz tests share: damaging bytes, running what still loads, and judging the errors. */
import * as assert from "uvu/assert";
import { getTarget, MigraphxError } from "../../core/index.ts";
import { randomArgument } from "./graphs.ts";

/** A mutation may ask for any amount of honest work. */
const LARGEST_RUN = 1e5;
const LONGEST_RUN_MS = 200;

/** A copy with one byte replaced, flipped or inserted, or with a few cut out. */
export function damageBytes(original, random) {
  const below = (count) => Math.floor(random() * count);
  const bytes = Array.from(original);
  const at = below(bytes.length);
  const edits = [[1, below(256)], [1, bytes[at] ^ (1 << below(8))], [below(8)], [0, below(256)]];
  bytes.splice(at, ...edits[below(edits.length)]);
  return Uint8Array.from(bytes);
}

/** Compiles a program and runs it on random inputs, unless it is too large or they cannot be made. */
export async function exercise(program, target) {
  const shapes = Object.entries(program.getParameterShapes());
  const values = program.getModules().flatMap((module) => module.instructions());
  if (values.some(({ shape }) => !shape.dynamic && shape.elements > LARGEST_RUN)) return;
  if (shapes.some(([, it]) => it.dynamic || it.subShapes || it.elements > LARGEST_RUN)) return;
  const signal = AbortSignal.timeout(LONGEST_RUN_MS);
  const inputs = Object.fromEntries(shapes.map(([name, shape]) => [name, randomArgument(shape)]));
  try {
    await program.compile(getTarget(target));
    await program.run(inputs, { signal });
  } catch (error) {
    if (error !== signal.reason) throw error;
  } finally {
    await program.dispose();
  }
}

/** The first error that is not one of ours, even if one of ours has wrapped it. */
export const accidentIn = (error) =>
  error instanceof MigraphxError ? accidentIn(error.cause) : error;

/** Runs one damaged case for each seed. Many must be refused, but not all, and none by accident. */
export async function assertCleanRefusals(cases, runCase) {
  const accidents = new Map();
  let refused = 0;
  for (let seed = 0; seed < cases; seed++) {
    await runCase(seed).catch((error) => {
      refused++;
      const accident = accidentIn(error);
      const place = accident?.stack.split("\n").find((line) => /(core|bridge)\W/.test(line));
      if (accident) accidents.set(place, `seed ${seed}: ${error.message}\n${place}`);
    });
  }
  assert.is(accidents.size, 0, [...accidents.values()].join("\n"));
  assert.ok(refused > cases / 4 && refused < cases, `${refused} of ${cases} were refused`);
}
