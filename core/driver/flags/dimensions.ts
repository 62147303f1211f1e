/** The flags that give sizes, as options for a parser. */
import { createRequire } from "node:module";
import type Json5 from "json5";
import type { OnnxOptions } from "../../api/onnx.ts";
import type { DynamicDimension, Lens } from "../../ir/shape.ts";
import { checkedDimension } from "../../ir/shape-data.ts";
import { fail, withContext } from "../../util/errors.ts";
import type { LoadFlags } from "./options.ts";

/** Reads `@a 1 2 @b 3`, giving `parse` the words that follow each name. */
export function byName<T>(
  flag: string,
  words: readonly string[] | undefined,
  parse: (words: string[]) => T,
): Record<string, T> {
  const groups: string[][] = [];
  for (const word of words ?? []) {
    if (word.startsWith("@")) groups.push([word]);
    else (groups.at(-1) ?? fail(`${flag} must start with @name, not ${word}`)).push(word);
  }
  const entries = groups.map(([name, ...rest]) => [
    name.slice(1),
    inFlag(`${flag} ${name}`, () => parse(rest)),
  ]);
  return Object.fromEntries(entries);
}

function inFlag<T>(flag: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw withContext(flag, error);
  }
}

function parseLens(words: readonly string[]): Lens {
  const hint = "the model's file goes before this flag";
  return words.map((it) => (/^\d+$/.test(it) ? Number(it) : fail(`${it} is not a size; ${hint}`)));
}

function relaxedJson(words: readonly string[]): unknown {
  const json5: typeof Json5 = createRequire(import.meta.url)("json5");
  return json5.parse(words.join(" "));
}

function toDimension(value: unknown): DynamicDimension {
  return checkedDimension(typeof value === "number" ? { min: value, max: value } : value);
}

function parseDimension(words: readonly string[]): DynamicDimension {
  return toDimension(relaxedJson(words));
}

function parseDimensions(words: readonly string[]): DynamicDimension[] {
  const list = relaxedJson(words);
  return Array.isArray(list) ? list.map(toDimension) : fail("expected a list of dimensions");
}

export function inputDims({ inputDim }: LoadFlags): Record<string, Lens> {
  return byName("--input-dim", inputDim, parseLens);
}

export function shapeOptions(flags: LoadFlags): OnnxOptions {
  const { batch, defaultDynDim } = flags;
  const openAxes = defaultDynDim
    ? { defaultDynDimValue: inFlag("--default-dyn-dim", () => parseDimension([defaultDynDim])) }
    : { defaultDimValue: batch };
  return {
    ...openAxes,
    dimParams: byName("--dim-param", flags.dimParam, parseDimension),
    mapInputDims: inputDims(flags),
    mapDynInputDims: byName("--dyn-input-dim", flags.dynInputDim, parseDimensions),
  };
}
