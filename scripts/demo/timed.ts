/** Does the work, and says how long it took. */
export async function timed<T>(label: string, work: () => Promise<T>): Promise<T> {
  const start = performance.now();
  const result = await work();
  console.log(`${label} in ${(performance.now() - start).toFixed(1)} ms`);
  return result;
}
