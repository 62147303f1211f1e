import { describeLookalike } from "../../import/shared/reader/lookalikes.ts";
import type { Source } from "./layout.ts";

const HEAD_BYTES = 64;

const FROM_AMD =
  "it was saved by AMD's MIGraphX, whose files have another layout and hold code for its own " +
  "back ends: compile the original ONNX or TensorFlow model with migraphx-ts";

/** Patterns for a file's first bytes, read as Latin-1. */
const FOREIGN: readonly (readonly [RegExp, string])[] = [
  [/^[\x82-\x8f][\xa0-\xbf](version|migraphx_version|targets?|contexts?|modules)/, FROM_AMD],
  [/^\s*\{\s*"(version|migraphx_version|targets?|contexts?|modules)"/, FROM_AMD],
  [/^\x82\xa5shape/, "it is an argument saved by AMD's MIGraphX: save the array as .npy instead"],
  [/^\cH[\cA-\c_][\cR:]/, "it is an ONNX model: read it with parse_onnx, or with --onnx"],
  [
    /^(\xef\xbb\xbf)?\s*\{/,
    "it is JSON that migraphx-ts did not save, or its keys are reordered or damaged",
  ],
];

/** Says what a file is, when it is in none of our layouts. */
export function describeForeign(source: Source): string {
  const head = String.fromCharCode(...source.read(0, Math.min(source.size, HEAD_BYTES)));
  const known = FOREIGN.find(([pattern]) => pattern.test(head))?.[1] ?? describeLookalike(source);
  return known ?? "it was not saved by migraphx-ts, or its start is damaged";
}
