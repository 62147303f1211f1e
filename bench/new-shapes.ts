/**
 * What a shape not seen before costs on top of its run, and whether memory levels off.
 *
 *   npx tsx bench/new-shapes.ts [--count 200] MODEL.onnx or FOLDER
 *
 * Each step lengthens by one every open axis that is longer than 1 in the model's sample inputs.
 */
import { parseArgs } from "node:util";
import { getTarget, parseOnnx } from "../core/index.ts";
import { isOpenAxis } from "../core/ir/shape.ts";
import { formatBytes } from "../core/util/format.ts";
import { loadCase, parseDims, sampleInput } from "./cases.ts";
import { median } from "./timing.ts";

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { count: { type: "string", default: "200" }, dims: { type: "string", multiple: true } },
});
const model = loadCase(positionals[0], parseDims(flags.dims));
const program = parseOnnx(model.file);
await program.compile(getTarget("cpu"));

const count = Number(flags.count);
const costs: number[] = [];
for (let step = 1; step <= count; step++) {
  const entries = Object.entries(model.inputs).map(([name, { shape }]) => {
    const dims = program.source.getParameter(name)?.shape.dynDims;
    const lens = shape.lens.map((len, i) =>
      dims && isOpenAxis(dims[i]) && len > 1 ? len + step : len,
    );
    return [name, sampleInput(shape.withLens(lens))];
  });
  const inputs = Object.fromEntries(entries);
  const start = performance.now();
  await program.run(inputs);
  const middle = performance.now();
  await program.run(inputs);
  costs.push(2 * middle - start - performance.now());
  if (step % Math.ceil(count / 5) !== 0) continue;
  const memory = formatBytes(process.memoryUsage.rss());
  console.log(
    `${step} shapes: ${median(costs.splice(0)).toFixed(1)} ms extra for each; ${memory} resident`,
  );
}
