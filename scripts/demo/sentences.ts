/** Finds which sentences are alike, by their MiniLM embeddings. */
import { readFileSync } from "node:fs";
import { Tokenizer } from "@huggingface/tokenizers";
import { Argument, getTarget, type Inputs, parseOnnx, Shape } from "migraphx-ts";
import { download } from "./download.ts";
import { timed } from "./timed.ts";

const REPOSITORY = "Xenova/all-MiniLM-L6-v2";

const SENTENCES = [
  "The cat is asleep on the sofa.",
  "Shares fell sharply this morning.",
  "How do I bake sourdough bread?",
  "A kitten naps on the couch.",
  "What is a good recipe for a loaf?",
  "The stock market had a bad day.",
];

async function downloadJson(file: string): Promise<object> {
  return JSON.parse(readFileSync(await download(REPOSITORY, file), "utf8"));
}

/** One batch, padded to its longest sentence. */
function batchOf(tokens: readonly number[][]): Inputs {
  const longest = Math.max(...tokens.map((ids) => ids.length));
  const shape = new Shape("int64_type", [tokens.length, longest]);
  const idAt = (i: number): number | undefined => tokens[Math.floor(i / longest)][i % longest];
  return {
    input_ids: Argument.generate(shape, (i) => idAt(i) ?? 0),
    attention_mask: Argument.generate(shape, (i) => Number(idAt(i) !== undefined)),
    token_type_ids: Argument.zeros(shape),
  };
}

/** The direction of the sum of a sentence's token states. */
function embedding(states: Argument, sentence: number, tokens: number): number[] {
  const [, longest, width] = states.shape.lens;
  const values = states.numbers().subarray(sentence * longest * width);
  const sum = new Array<number>(width).fill(0);
  for (let i = 0; i < tokens * width; i++) sum[i % width] += values[i];
  const length = Math.hypot(...sum);
  return sum.map((value) => value / length);
}

export async function compareSentences(): Promise<void> {
  const model = await download(REPOSITORY, "onnx/model.onnx");
  const vocabulary = await downloadJson("tokenizer.json");
  const tokenizer = new Tokenizer(vocabulary, await downloadJson("tokenizer_config.json"));
  const tokens: number[][] = SENTENCES.map((sentence) => tokenizer.encode(sentence).ids);
  const inputs = batchOf(tokens);

  const program = await timed(`Compiled ${REPOSITORY} and ran it once`, async () => {
    const parsed = parseOnnx(model);
    await parsed.compile(getTarget("cpu"));
    await parsed.run(inputs);
    return parsed;
  });
  const [states] = await timed(`Embedded ${tokens.length} sentences`, () => program.run(inputs));

  const vectors = tokens.map((ids, sentence) => embedding(states, sentence, ids.length));
  console.log("\nEach sentence, and the one most like it:");
  vectors.forEach((vector, i) => {
    const scores = vectors.map((other) => other.reduce((sum, x, k) => sum + x * vector[k], 0));
    scores[i] = -Infinity;
    const best = Math.max(...scores);
    const match = SENTENCES[scores.indexOf(best)];
    console.log(`  ${SENTENCES[i].padEnd(35)} ${best.toFixed(2)}  ${match}`);
  });
}
