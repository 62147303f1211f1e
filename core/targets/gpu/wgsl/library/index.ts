/** The WGSL functions that shaders may call. A shader gets only those that it needs. */
import { FLOAT_FUNCTIONS } from "./float.ts";
import { INTEGER_FUNCTIONS } from "./integer.ts";
import { MINIFLOAT_FUNCTIONS } from "./minifloat.ts";
import { TRIGONOMETRY } from "./trigonometry.ts";

const SOURCE = [FLOAT_FUNCTIONS, TRIGONOMETRY, INTEGER_FUNCTIONS, MINIFLOAT_FUNCTIONS].join("\n");

const DEFINITIONS = new Map(
  [...SOURCE.matchAll(/^fn (\w+)\(.*?^}/gms)].map(([text, name]) => [name, text]),
);

/** The named functions, and those that they call. */
export function definitionsFor(names: Iterable<string>): string[] {
  const needed = new Set(names);
  const definitions: string[] = [];
  for (const name of needed) {
    const text = DEFINITIONS.get(name);
    if (!text) throw new Error(`the WGSL library has no function ${name}`);
    definitions.push(text);
    for (const [, called] of text.matchAll(/(\w+)\(/g)) {
      if (DEFINITIONS.has(called)) needed.add(called);
    }
  }
  return definitions;
}
