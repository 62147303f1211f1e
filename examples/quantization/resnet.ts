/**
 * Quantizes an ImageNet classifier to int8 from a folder of JPEG photographs, and compares it with
 * the original. Run it with `npx tsx examples/quantization/resnet.ts MODEL.onnx FOLDER [TARGET]`.
 */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import jpeg from "jpeg-js";
import {
  Argument,
  getTarget,
  type Inputs,
  type Program,
  parseOnnx,
  quantizeInt8,
} from "migraphx-ts";

const MEAN = [0.485, 0.456, 0.406];
const DEVIATION = [0.229, 0.224, 0.225];
const USUAL_SIZE = 224;

const [model, folder, targetName = "cpu"] = process.argv.slice(2);
const names = folder ? readdirSync(folder).filter((file) => /\.jpe?g$/i.test(file)) : [];
if (names.length < 2) {
  console.error(
    "Usage: resnet.ts MODEL.onnx FOLDER [TARGET], with two JPEG files or more in FOLDER",
  );
  process.exit(2);
}

const target = getTarget(targetName);
const [original, quantized] = [parseOnnx(model), parseOnnx(model)];
const [[input, declared]] = Object.entries(original.getParameterShapes());
// A model that leaves its image size open reports it as 1.
const shape = declared.lens[3] > 1 ? declared : declared.withLens([1, 3, USUAL_SIZE, USUAL_SIZE]);

/** Decodes each photograph only when it is asked for: its central square, sampled and normalised. */
function* photographs(files: readonly string[]): Generator<Inputs> {
  const size = shape.lens[3];
  for (const file of files) {
    const { data, width, height } = jpeg.decode(readFileSync(join(folder, file)));
    const zoom = Math.min(width, height) / size;
    const pixel = (index: number, length: number): number =>
      Math.floor(length / 2 + ((index % size) + 0.5 - size / 2) * zoom);
    const image = Argument.generate(shape, (i) => {
      const colour = Math.floor(i / size ** 2) % 3;
      const at = pixel(Math.floor(i / size), height) * width + pixel(i, width);
      return (data[4 * at + colour] / 255 - MEAN[colour]) / DEVIATION[colour];
    });
    yield { [input]: image };
  }
}

/** Each photograph's classes, best first, and the median time of a run. */
async function classify(program: Program, files: readonly string[]): Promise<[number[][], number]> {
  await program.compile(target);
  const rankings: number[][] = [];
  const times: number[] = [];
  for (const inputs of photographs(files)) {
    const scores = (await program.run(inputs))[0].numbers();
    rankings.push([...scores.keys()].sort((a, b) => scores[b] - scores[a]));
    // The run above was the warm-up.
    const start = performance.now();
    await program.run(inputs);
    times.push(performance.now() - start);
  }
  await program.dispose();
  return [rankings, times.sort((a, b) => a - b)[times.length >> 1]];
}

// Agreement is judged on photographs that calibration has not seen.
const [seen, unseen] = [0, 1].map((half) => names.sort().filter((_, i) => i % 2 === half));
await quantizeInt8(quantized, target, photographs(seen));
const [before, floatTime] = await classify(original, unseen);
const [after, int8Time] = await classify(quantized, unseen);

const agreeing = (top: number): string =>
  `${before.filter(([best], i) => after[i].indexOf(best) < top).length} of ${unseen.length}`;
console.log(`Calibrated on ${seen.length} photographs, and compared on ${unseen.length} others`);
console.log(`float32: ${floatTime.toFixed(2)} ms`);
console.log(
  `int8:    ${int8Time.toFixed(2)} ms, ${(floatTime / int8Time).toFixed(2)} times as fast`,
);
console.log(`float32's best class is int8's best for ${agreeing(1)}`);
console.log(`float32's best class is in int8's top five for ${agreeing(5)}`);
