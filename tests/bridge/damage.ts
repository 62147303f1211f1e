/** Ways to damage a request. Each gives a whole frame. */
import { METHODS } from "../../bridge/methods/index.ts";
import { frameOf, jsonOf } from "./client.ts";

const METHOD_NAMES = [...Object.keys(METHODS), "abort", "reserve", "release", "constructor"];
/** Sizes are small, or past the limits: one in between asks for a lot of honest work. */
const NUMBERS = [0, 1, 2, 3, 7, 64, -1, -9, 0.5, 2 ** 32, 2 ** 40, 2 ** 53, 1e300];
const WORDS = [
  ...["", "x", "y", "cpu", "ref", "json", "a\0b", "é\n'", "__proto__", "toString", "files"],
  ...["inline", "lent", "temporary", "int64_type", "half_type", "tuple_type", "unknown"],
  ...["add", "if", "loop", "concat", "reshape", "gemm", "einsum", "clip", "Entropy"],
];
const TAGS = ["map", "ref", "int", "float", "shape", "tensor", "tuple", "bytes", "target", "lens"];
const VALUES = [
  ...[null, true, [], [[]], {}, { map: {} }, { tuple: [] }, { target: "ref" }],
  ...[{ float: "nan" }, { float: "Infinity" }, { int: "18446744073709551616" }],
  { shape: { map: { type: "unknown" } } },
  { shape: { map: { type: "tuple_type", sub_shapes: [] } } },
  { shape: { map: { type: "float_type", dynamic_dimensions: [{ map: { min: 1, max: 3 } }] } } },
  { tensor: [{ type: "float_type", lens: [0] }, ["inline", 0, 0]] },
];

/** Every place in a message that holds something, as its parent and its key. */
function placesIn(parent) {
  if (typeof parent !== "object" || parent === null) return [];
  return Object.keys(parent).flatMap((key) => [[parent, key], ...placesIn(parent[key])]);
}

function damageBytes({ message, payload }, { below, pick }) {
  const parts = [Array.from(jsonOf(message)), Array.from(payload)];
  const bytes = parts[payload.length > 0 ? below(2) : 0];
  const at = below(bytes.length);
  bytes.splice(
    at,
    ...pick([[1, below(256)], [1, bytes[at] ^ (1 << below(8))], [1], [0, below(256)]]),
  );
  return frameOf(...parts.map((part) => Buffer.from(part)));
}

/** It sends as many bytes as the header says: with fewer, any reader has to wait for the rest. */
function damageLengths({ message, payload }, { below, pick }) {
  const json = jsonOf(message);
  const lengths = [json.length, payload.length];
  const which = below(2);
  const impossible = below(4) === 0;
  lengths[which] = impossible
    ? pick([2 ** 29, 2 ** 31, 2 ** 32 - 1])
    : Math.max(lengths[which] + below(17) - 8, 0);
  const frame = frameOf(json, payload, lengths);
  return impossible ? frame : Buffer.concat([frame], 8 + lengths[0] + lengths[1]);
}

/** A damage that keeps the JSON valid, which gets past the splitter. */
function editing(edit) {
  return ({ message, payload }, random, handles) => {
    const copy = structuredClone(message);
    edit(copy, random, handles);
    return frameOf(jsonOf(copy), payload);
  };
}

function editStructure(message, { pick }) {
  const [parent, key] = pick(placesIn(message));
  const old = parent[key];
  const remove = () => (Array.isArray(parent) ? parent.splice(Number(key), 1) : delete parent[key]);
  const set = (value) => Object.assign(parent, { [key]: value });
  const [otherParent, otherKey] = pick(placesIn(message));
  pick([
    remove,
    () => set(pick(VALUES)),
    () => set(pick([...NUMBERS, ...WORDS])),
    () => set(Array.isArray(old) ? [...old, ...old] : [old]),
    () => set({ [pick(TAGS)]: Object.values(Object(old))[0] ?? old }),
    () => set(structuredClone(otherParent[otherKey])),
  ])();
}

/** Numbers stay numbers and strings stay strings: offsets, lengths, types, names and options. */
function editLeaf(message, random) {
  const leaves = placesIn(message[2]).filter(([it, key]) => typeof it[key] !== "object");
  if (leaves.length === 0) return editStructure(message, random);
  const [parent, key] = random.pick(leaves);
  const old = parent[key];
  const choices = {
    number: [...NUMBERS, old + 1, old - 1, old * 2],
    string: WORDS,
    boolean: [!old],
  };
  parent[key] = random.pick(choices[typeof old]);
}

/** Names another live object, or releases one early, or adds one to a list of them. */
function editHandle(message, { pick }, handles) {
  const [, , args, released] = message;
  const handle = pick([...handles, ...handles, 1e9]);
  const uses = placesIn(args).filter(
    ([it, key]) => key === "ref" || (key === "1" && /^(lent|temp)/.test(it[0])),
  );
  pick([
    () => released.push(handle),
    ...uses.map(
      ([parent, key]) =>
        () =>
          Object.assign(parent, { [key]: handle }),
    ),
    ...args.filter(Array.isArray).map((list) => () => list.push({ ref: handle })),
  ])();
}

function editMethod(message, { pick }) {
  message[1] = pick(METHOD_NAMES);
}

const EDITS = [
  editStructure,
  editStructure,
  editLeaf,
  editLeaf,
  editHandle,
  editHandle,
  editMethod,
];

export const DAMAGES = [damageBytes, damageLengths, ...EDITS.map(editing)];
