import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { frameSplitter } from "../../bridge/frames.ts";

function frame([message, payload]) {
  const json = Buffer.from(JSON.stringify(message));
  const lengths = Buffer.from(Uint32Array.of(json.length, payload.length).buffer);
  return Buffer.concat([lengths, json, Buffer.from(payload)]);
}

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
