/** Calibration data, read one batch at a time. */
import { fail, MigraphxError, withContext } from "../util/errors.ts";
import type { Inputs } from "./inputs.ts";

export interface CalibrationDataReader {
  /** The next batch, or nothing at the end. */
  getNext(): Inputs | null | undefined | Promise<Inputs | null | undefined>;
}

export type Batches = Iterable<Inputs> | AsyncIterable<Inputs> | CalibrationDataReader;

export async function eachBatch(
  batches: Batches,
  use: (inputs: Inputs) => Promise<void>,
): Promise<void> {
  let index = 0;
  for await (const inputs of iterate(batches)) {
    await use(inputs).catch((error) => {
      throw error instanceof MigraphxError
        ? withContext(`calibration batch ${index}`, error)
        : error;
    });
    index++;
  }
}

async function* iterate(batches: Batches): AsyncIterable<Inputs> {
  if (typeof batches !== "object" || batches === null) fail("Calibration data must be an iterable");
  if (Symbol.iterator in batches || Symbol.asyncIterator in batches) return yield* batches;
  if (!batches.getNext) fail("Calibration data must be an iterable of batches, not one batch");
  for (let next = await batches.getNext(); next; next = await batches.getNext()) yield next;
}
