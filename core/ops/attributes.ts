/** The kinds of attribute that operators declare. */
import type { Attribute } from "../ir/attribute.ts";
import { type DType, parseType, TYPES } from "../ir/dtype.ts";
import { type DynamicDimension, formatDimension, type Lens, Shape } from "../ir/shape.ts";
import { shapeFromPlain, shapeToPlain } from "../ir/shape-data.ts";
import { fail } from "../util/errors.ts";
import { formatNumber } from "../util/format.ts";
import { braces } from "../util/lists.ts";

const same = <T>(value: T): T => value;

function expected(what: string, value: unknown): never {
  return fail(`expected ${what}, but got ${typeof value === "string" ? `"${value}"` : value}`);
}

function parseNumber(value: unknown): number {
  const numeric = ["number", "bigint", "boolean"].includes(typeof value);
  return numeric ? Number(value) : expected("a number", value);
}

function parseInteger(value: unknown): number {
  const number = parseNumber(value);
  return Number.isInteger(number) ? number : expected("an integer", value);
}

export function int(initial = 0): Attribute<number> {
  return { default: initial, parse: parseInteger, print: String, toPlain: same };
}

export function float(initial = 0): Attribute<number> {
  return { default: initial, parse: parseNumber, print: formatNumber, toPlain: same };
}

export function bool(initial = false): Attribute<boolean> {
  return {
    default: initial,
    parse: (value) => parseNumber(value) !== 0,
    print: (value) => (value ? "1" : "0"),
    toPlain: same,
  };
}

export function string(initial = ""): Attribute<string> {
  return {
    default: initial,
    parse: (value) => (typeof value === "string" ? value : expected("a string", value)),
    print: same,
    toPlain: same,
  };
}

export function list<T>(item: Attribute<T>, initial: readonly T[] = []): Attribute<readonly T[]> {
  return {
    default: initial,
    parse: (value) =>
      Array.isArray(value) ? value.map((it) => item.parse(it)) : expected("a list", value),
    print: (values) => braces(values.map((it) => item.print(it))),
    toPlain: (values) => values.map((it) => item.toPlain(it)),
  };
}

export function ints(initial: Lens = []): Attribute<Lens> {
  return list(int(), initial);
}

export function floats(initial: readonly number[] = []): Attribute<readonly number[]> {
  return list(float(), initial);
}

export function optional<T>(item: Attribute<T>): Attribute<T | undefined> {
  return {
    default: undefined,
    parse: (value) => (value === undefined || value === null ? undefined : item.parse(value)),
    print: (value) => (value === undefined ? "nullopt" : item.print(value)),
    toPlain: (value) => (value === undefined ? null : item.toPlain(value)),
  };
}

/** A word in our code and its position outside. The first is the default. */
export function enumeration<const W extends string>(
  words: readonly W[],
  printed: "word" | "number" = "number",
): Attribute<W> {
  return {
    default: words[0],
    parse: (value) =>
      words.find((word, i) => word === value || i === value) ??
      expected(`one of ${words.join(", ")}`, value),
    print: (word) => (printed === "word" ? word : String(words.indexOf(word))),
    toPlain: (word) => words.indexOf(word),
  };
}

export function dtype(initial: DType = "float_type"): Attribute<DType> {
  return {
    default: initial,
    parse: parseType,
    print: (type) => String(TYPES[type].code),
    toPlain: (type) => TYPES[type].code,
  };
}

export function shape(): Attribute<Shape> {
  return {
    default: new Shape("float_type"),
    parse: (value) => (value instanceof Shape ? value : shapeFromPlain(value)),
    print: String,
    toPlain: shapeToPlain,
  };
}

export function dynamicDimensions(): Attribute<readonly DynamicDimension[]> {
  return list<DynamicDimension>({
    default: { min: 0, max: 0 },
    parse(value) {
      const { min, max, optimals = [] } = Object(value) as Record<string, unknown>;
      return { min: parseInteger(min), max: parseNumber(max), optimals: ints().parse(optimals) };
    },
    print: formatDimension,
    toPlain: same,
  });
}
