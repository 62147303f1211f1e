/** `npm start` shows a real model at work, and `npm start -- my.onnx` runs yours. */
import { resolve } from "node:path";
import { MigraphxError, parseOnnx } from "migraphx-ts";
import { DownloadError } from "./demo/download.ts";
import { runOnGeneratedInputs } from "./demo/generated.ts";
import { smallNetwork } from "./demo/network.ts";
import { compareSentences } from "./demo/sentences.ts";

async function demonstrate(): Promise<void> {
  try {
    await compareSentences();
  } catch (error) {
    if (!(error instanceof DownloadError)) throw error;
    console.log(`${error.message}\nYou seem to be offline, so here is a small network instead.\n`);
    const network = smallNetwork();
    network.print();
    await runOnGeneratedInputs(network);
  }
}

const [model] = process.argv.slice(2);
try {
  // npm runs scripts in the project's root, wherever it was called.
  if (model) await runOnGeneratedInputs(parseOnnx(resolve(process.env.INIT_CWD ?? ".", model)));
  else await demonstrate();
} catch (error) {
  if (!(error instanceof MigraphxError)) throw error;
  process.stderr.write(`${error.message}\n`);
  process.exitCode = 1;
}
