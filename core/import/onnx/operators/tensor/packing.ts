/** Pack and Unpack: small codes, in groups that are numbers of some radix, in a stream of bits. */
import { type DType, TYPES } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { checkedLens } from "../../../../ops/movement/define.ts";
import { fail } from "../../../../util/errors.ts";
import { ceilDiv, range } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { moveAxis } from "../../../shared/layout.ts";
import { padTo } from "../../../shared/pad.ts";
import { sumOver } from "../../../shared/reduce.ts";
import { axisOf, typeAttribute } from "../operands.ts";

interface Coding {
  readonly radix: number;
  readonly groupSize: number;
  readonly groupBits: number;
  readonly wordBits: number;
  /** It holds both a group and a word. */
  readonly type: DType;
}

function codingOf(node: ModelNode, wordType: DType): Coding {
  if (wordType !== "uint8_type" && wordType !== "uint32_type") {
    fail("words must be uint8 or uint32");
  }
  const byBits = node.has("bits");
  if (byBits === node.has("radix")) fail("needs either bits, or radix and group_size");
  const radix = byBits ? 2 ** node.number("bits") : node.number("radix");
  const groupSize = byBits ? 1 : node.number("group_size");
  if (radix < 2 || radix > 256 || groupSize < 1 || radix ** groupSize >= 2 ** 63) {
    fail(`cannot code groups of ${groupSize} in radix ${radix}`);
  }
  const groupBits = (BigInt(radix) ** BigInt(groupSize) - 1n).toString(2).length;
  const type = groupBits <= 32 ? "uint32_type" : "uint64_type";
  return { radix, groupSize, groupBits, wordBits: TYPES[wordType].bits, type };
}

function placeValues(b: Builder, type: DType, radix: number, count: number): Instruction {
  const powers = range(count).map((place) => BigInt(radix) ** BigInt(place));
  return b.tensor(type, powers);
}

/** Each `count` digits along the last axis, the lowest first, as one number. Zeros fill the last. */
function joinDigits(b: Builder, x: Instruction, radix: number, count: number): Instruction {
  const last = x.ndim - 1;
  const lens = x.lens.with(last, ceilDiv(x.lens[last], count));
  const digits = b.reshape(padTo(b, x, last, lens[last] * count), [...lens, count]);
  const terms = b.mul(digits, placeValues(b, x.type, radix, count));
  return b.reshape(sumOver(b, terms, [x.ndim]), lens);
}

/** The inverse of `joinDigits`. */
function splitDigits(b: Builder, x: Instruction, radix: number, count: number): Instruction {
  const shifted = b.div(b.reshape(x, [...x.lens, 1]), placeValues(b, x.type, radix, count));
  const lens = x.lens.with(-1, x.lens[x.ndim - 1] * count);
  return b.reshape(b.map(ops.fmod(), shifted, radix), lens);
}

const pack: OperatorImporter = (node, b) => {
  const [x, axis] = [node.input(0), axisOf(node, -1)];
  const wordType = typeAttribute(node, "output_type", "uint8_type");
  const { radix, groupSize, groupBits, wordBits, type } = codingOf(node, wordType);
  const codes = b.convert(moveAxis(b, x, axis, x.ndim - 1), type);
  const bits = splitDigits(b, joinDigits(b, codes, radix, groupSize), 2, groupBits);
  return moveAxis(b, b.convert(joinDigits(b, bits, 2, wordBits), wordType), x.ndim - 1, axis);
};

const unpack: OperatorImporter = (node, b) => {
  const [x, axis] = [node.input(0), axisOf(node, -1)];
  const { radix, groupSize, groupBits, wordBits, type } = codingOf(node, x.type);
  const [count] = checkedLens([node.constantNumber(1)]);
  const usedBits = ceilDiv(count, groupSize) * groupBits;
  const needed = ceilDiv(usedBits, wordBits);
  if (x.lens[axis] !== needed) fail(`${count} codes take ${needed} words, not ${x.lens[axis]}`);
  const last = x.ndim - 1;
  const words = b.convert(moveAxis(b, x, axis, last), type);
  const bits = b.slice(splitDigits(b, words, 2, wordBits), last, 0, usedBits);
  const codes = splitDigits(b, joinDigits(b, bits, 2, groupBits), radix, groupSize);
  return moveAxis(b, b.convert(b.slice(codes, last, 0, count), "uint8_type"), last, axis);
};

export const packingOperators: OperatorTable = { Pack: pack, Unpack: unpack };
