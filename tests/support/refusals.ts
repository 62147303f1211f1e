import * as assert from "uvu/assert";
import { MigraphxError } from "../../core/index.ts";

/** The first error that is not one of ours, even if one of ours has wrapped it. */
const accidentIn = (error) => (error instanceof MigraphxError ? accidentIn(error.cause) : error);

/** Runs one damaged case for each seed. Many must be refused, but not all, and none by accident. */
export async function assertCleanRefusals(cases, runCase) {
  const accidents = new Map();
  let refused = 0;
  for (let seed = 0; seed < cases; seed++) {
    await runCase(seed).catch((error) => {
      refused++;
      const accident = accidentIn(error);
      const place = accident?.stack.split("\n").find((line) => /core\W/.test(line));
      if (accident) accidents.set(place, `seed ${seed}: ${error.message}\n${place}`);
    });
  }
  assert.is(accidents.size, 0, [...accidents.values()].join("\n"));
  assert.ok(refused > cases / 4 && refused < cases, `${refused} of ${cases} were refused`);
}
