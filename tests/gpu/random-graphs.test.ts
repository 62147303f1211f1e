import { test } from "uvu";
import * as assert from "uvu/assert";
import { checkRandomGraph } from "../support/random-graphs.ts";
import { gpuWith } from "./support.ts";

const SETTINGS = {
  "the adapter's own kernels": {},
  "the kernels of a real GPU, under small limits": {
    software: false,
    bindings: 8,
    bindingBytes: 4096,
  },
};
const SEEDS = 25;

Object.entries(SETTINGS).forEach(([name, settings], k) => {
  test(`random graphs, with ${name}`, async () => {
    for (let seed = k * SEEDS; seed < (k + 1) * SEEDS; seed++) {
      assert.is(await checkRandomGraph(gpuWith(settings), seed), undefined);
    }
  });
});

test.run();
