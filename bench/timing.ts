export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** The median time of `run` in milliseconds, over at least three calls and `milliseconds` in all. */
export async function medianTime(run: () => unknown, milliseconds: number): Promise<number> {
  const times: number[] = [];
  for (
    const end = performance.now() + milliseconds;
    times.length < 3 || performance.now() < end;
  ) {
    const start = performance.now();
    await run();
    times.push(performance.now() - start);
  }
  return median(times);
}
