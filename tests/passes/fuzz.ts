/**
 * A long run of the random graphs, with how often each rule fired.
 *
 *   npx tsx tests/passes/fuzz.ts [TARGET] [COUNT] [FIRST_SEED]
 *
 * The target `passes` is `ref` with the optimiser before it.
 */
import { getTarget } from "../../core/index.ts";
import { checkRandomGraph, optimizedRef } from "../support/random-graphs.ts";
import { countRewrites } from "./support.ts";

const [name = "cpu", count = "20000", first = "0"] = process.argv.slice(2);
const target = name === "passes" ? optimizedRef : getTarget(name);

let failures = 0;
const fired = await countRewrites(async () => {
  for (let i = 0; i < Number(count); i++) {
    const report = await checkRandomGraph(target, Number(first) + i);
    if (!report) continue;
    console.log(report);
    failures++;
  }
});
for (const [rule, times] of fired) console.log(`${String(times).padStart(8)} ${rule}`);
console.log(`${failures} of ${count} graphs are wrong on ${target.name}`);
process.exitCode = failures > 0 ? 1 : 0;
