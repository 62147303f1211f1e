/**
 * What JSON and MessagePack would lose is written as a map with one key, which starts with `$`:
 * NaN, the infinities, -0, bigints, typed arrays, and maps with awkward keys.
 */
import { bytesOf, type DType, parseType, TYPES, type TypedArray } from "../../ir/dtype.ts";
import { fail } from "../../util/errors.ts";
import { asFields, asList, asString } from "../../util/untrusted.ts";

const DEEPEST_VALUE = 200;

const SPECIAL_NUMBERS = ["NaN", "Infinity", "-Infinity", "-0"];

const ARRAY_TYPES = (Object.keys(TYPES) as DType[]).filter(
  (type) => !TYPES[type].codec && TYPES[type].kind !== "bool",
);

/** `addBlob` stores the bytes of a typed array, and gives their number. */
export function encodeValue(root: unknown, addBlob: (bytes: Uint8Array) => number): unknown {
  function encode(value: unknown, depth: number): unknown {
    checkDepth(depth);
    if (typeof value === "bigint") return { $bigint: String(value) };
    if (Object.is(value, -0)) return { $number: "-0" };
    if (typeof value === "number") return Number.isFinite(value) ? value : { $number: `${value}` };
    if (!(value instanceof Object)) return value ?? null;
    if (Array.isArray(value)) return value.map((item) => encode(item, depth + 1));
    if (ArrayBuffer.isView(value)) {
      const type = ARRAY_TYPES.find((it) => value instanceof TYPES[it].array);
      if (type) return { $array: [type, addBlob(bytesOf(value as TypedArray))] };
    }
    const entries = Object.entries(asFields(value, "an object that is to be saved"))
      .filter(([, item]) => item !== undefined)
      .map(([key, item]) => [key, encode(item, depth + 1)] as const);
    const awkward = entries.some(([key]) => key.startsWith("$") || key === "__proto__");
    return awkward ? { $map: entries } : Object.fromEntries(entries);
  }
  return encode(root, 0);
}

export function decodeValue(
  root: unknown,
  readArray: (type: DType, blob: unknown) => TypedArray,
): unknown {
  function decode(value: unknown, depth: number): unknown {
    checkDepth(depth);
    if (!(value instanceof Object)) return value;
    if (Array.isArray(value)) return value.map((item) => decode(item, depth + 1));
    const fields = asFields(value, "a value");
    if ("$number" in fields) return decodeNumber(asString(fields.$number, "$number"));
    if ("$bigint" in fields) return decodeBigInt(asString(fields.$bigint, "$bigint"));
    if ("$array" in fields) {
      const [type, blob] = asList(fields.$array, "$array");
      return readArray(parseType(type), blob);
    }
    const entries = "$map" in fields ? asList(fields.$map, "$map") : Object.entries(fields);
    return Object.fromEntries(
      entries.map((entry) => {
        const [key, item] = asList(entry, "an entry of $map");
        return [asString(key, "a key"), decode(item, depth + 1)];
      }),
    );
  }
  return decode(root, 0);
}

function checkDepth(depth: number): void {
  if (depth > DEEPEST_VALUE) fail(`its values nest more than ${DEEPEST_VALUE} deep`);
}

function decodeNumber(text: string): number {
  return SPECIAL_NUMBERS.includes(text) ? Number(text) : fail("a $number is not valid");
}

function decodeBigInt(text: string): bigint {
  return /^-?\d{1,40}$/.test(text) ? BigInt(text) : fail("a $bigint is not valid");
}
