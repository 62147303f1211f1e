import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, Md5, md5, Shape, toHexString } from "../../core/index.ts";
import { crc32, portableCrc32 } from "../../core/platform/codecs.ts";
import { range } from "../../core/util/lists.ts";
import { seededRandom } from "../support/graphs.ts";

const oracle = (data) => createHash("md5").update(data).digest("hex");

function noise(length) {
  const random = seededRandom(length);
  return Uint8Array.from({ length }, () => random() * 256);
}

test("RFC 1321's vectors", () => {
  const letters = "abcdefghijklmnopqrstuvwxyz";
  const vectors = [
    ["", "d41d8cd98f00b204e9800998ecf8427e"],
    ["a", "0cc175b9c0f1b6a831c399e269772661"],
    ["abc", "900150983cd24fb0d6963f7d28e17f72"],
    ["message digest", "f96b697d7cb7938d525a2f31aaf161d0"],
    [letters, "c3fcd3d76192e4007dfb496cca67e13b"],
    [`${letters.toUpperCase()}${letters}0123456789`, "d174ab98d277d9f5a5611c2c9f419d9f"],
    ["1234567890".repeat(8), "57edf4a22be3c955ac49da2e2107b67a"],
  ];
  for (const [text, digest] of vectors) assert.is(md5(text), digest);
});

test("every length around a block's end, and around the input window's, with high bytes", () => {
  for (const length of [...range(200), 65535, 65536, 65537, 200_001]) {
    assert.is(md5(noise(length)), oracle(noise(length)), `length ${length}`);
  }
});

test("strings are UTF-8, and a view counts only its own bytes", () => {
  assert.is(md5("é漢😀"), oracle("é漢😀"));
  const bytes = noise(40);
  assert.is(md5(new Uint32Array(bytes.buffer, 8, 3)), oracle(bytes.subarray(8, 20)));
  assert.is(md5(bytes.buffer), oracle(bytes));
  assert.throws(() => md5(5), /takes a string or bytes/);
});

test("streams may be split anywhere, interleaved, and read midway", () => {
  const bytes = noise(150);
  for (const split of range(151)) {
    const [first, second] = [new Md5().update(bytes.subarray(0, split)), new Md5().update("x")];
    assert.is(first.hexDigest(), oracle(bytes.subarray(0, split)));
    assert.is(first.update(bytes.subarray(split)).hexDigest(), oracle(bytes));
    assert.is(second.hexDigest(), oracle("x"));
  }
});

test("toHexString", () => {
  const initial = Uint32Array.of(0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476);
  assert.is(toHexString(initial, true), "0123456789abcdeffedcba9876543210");
  assert.is(toHexString(initial), "67452301efcdab8998badcfe10325476");
  assert.is(toHexString(Int16Array.of(-2, 1)), "fffe0001");
  assert.is(toHexString(BigInt64Array.of(-256n), true), "00ffffffffffffff");
  assert.is(toHexString(new Uint8Array(0)), "");
  const square = Argument.from(new Shape("int8_type", [2, 2]), [1, 2, 3, -1]);
  assert.is(toHexString(square.view(square.shape.transpose([1, 0]))), "010302ff");
  for (const type of ["bool_type", "half_type", "float_type"]) {
    assert.throws(() => toHexString(Argument.scalar(type, 1)), /takes integers/);
  }
  assert.throws(() => toHexString(Float32Array.of(1)), /takes integers/);
  assert.throws(() => toHexString([1]), /width/);
});

test("both CRC-32s agree with gzip's, in pieces too", () => {
  const bytes = noise(1000);
  const zipped = gzipSync(bytes);
  for (const crc of [crc32, portableCrc32]) {
    const inPieces = crc(bytes.subarray(7), crc(bytes.subarray(0, 7), 0));
    assert.is(inPieces, zipped.readUInt32LE(zipped.length - 8));
  }
});

test.run();
