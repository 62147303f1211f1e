import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { frameSplitter } from "../../bridge/frames.ts";
import { frameOf, jsonOf } from "./client.ts";

const frame = ([message, payload]) => frameOf(jsonOf(message), Buffer.from(payload));

test("the bridge's frames survive being cut anywhere, into a buffer that is reused", () => {
  const contents = fc.array(fc.tuple(fc.string({ unit: "grapheme" }), fc.array(fc.nat(255))));
  const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  const property = fc.property(contents, cuts, (sent, sizes) => {
    const received = [];
    const take = frameSplitter((message, payload) => received.push([message, [...payload]]));
    const [stream, reused] = [Buffer.concat(sent.map(frame)), Buffer.alloc(40)];
    for (let at = 0, i = 0; at < stream.length; i++) {
      const size = stream.copy(reused, 0, at, at + sizes[i % sizes.length]);
      take(reused.subarray(0, size));
      at += size;
    }
    assert.equal(received, sent);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.run();
