/**
 * Classifies a photograph with an ImageNet model, such as ResNet or Inception, that takes NCHW.
 * Run it with `npx tsx examples/classify.ts MODEL.onnx PHOTO.jpg [LABELS.txt]`.
 */
import { readFileSync } from "node:fs";
import jpeg from "jpeg-js";
import { Argument, getTarget, parseOnnx, type Shape } from "migraphx-ts";

const MEAN = [0.485, 0.456, 0.406];
const DEVIATION = [0.229, 0.224, 0.225];

/** The photograph's central square, each pixel the mean of those that it covers, normalised. */
function prepare(file: string, shape: Shape): Argument {
  const { data, width, height } = jpeg.decode(readFileSync(file), { useTArray: true });
  const size = shape.lens[3];
  const side = Math.min(width, height);

  function covered(index: number, length: number): number[] {
    const first = Math.floor((length - side) / 2 + (index * side) / size);
    return Array.from({ length: Math.ceil(side / size) }, (_, i) =>
      Math.min(first + i, length - 1),
    );
  }

  return Argument.generate(shape, (position) => {
    const channel = Math.floor(position / size ** 2) % 3;
    const rows = covered(Math.floor(position / size) % size, height);
    const columns = covered(position % size, width);
    const values = rows.flatMap((y) => columns.map((x) => data[4 * (y * width + x) + channel]));
    const brightness = values.reduce((sum, value) => sum + value) / values.length / 255;
    return (brightness - MEAN[channel]) / DEVIATION[channel];
  });
}

/** One label a line, in UTF-8, or in UTF-16 with a byte-order mark. */
function readLabels(file: string): string[] {
  const bytes = readFileSync(file);
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).split(/\r\n?|\n/);
  } catch {
    console.error(`Cannot read ${file}: save it as UTF-8`);
    process.exit(1);
  }
}

const [model, photo, labelFile] = process.argv.slice(2);
if (!photo) {
  console.log("Usage: classify.ts MODEL.onnx PHOTO.jpg [LABELS.txt]");
  process.exit(2);
}

const program = parseOnnx(model);
await program.compile(getTarget("cpu"));
const [[name, shape]] = Object.entries(program.getParameterShapes());
// A model that leaves its image size open reports it as 1.
const input = prepare(photo, shape.lens[3] > 1 ? shape : shape.withLens([1, 3, 224, 224]));
const [scores] = await program.run({ [name]: input });

const labels = labelFile ? readLabels(labelFile) : [];
const ranked = [...scores.numbers().entries()].sort(([, a], [, b]) => b - a);
for (const [index, score] of ranked.slice(0, 5)) {
  console.log(`${score.toFixed(2).padStart(7)}  ${labels[index] || `class ${index}`}`);
}
