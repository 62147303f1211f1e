/** Seeded damage to plain data. */

const NUMBERS = [
  0,
  1,
  2,
  3,
  7,
  -1,
  -2,
  100,
  0.5,
  2 ** 31,
  2 ** 40,
  -(2 ** 62),
  Infinity,
  Number.NaN,
];
const STRANGERS = [null, true, "", "constructor", "__proto__", [], {}, [[]], [null]];

function placesIn(parent) {
  if (!(parent instanceof Object) || ArrayBuffer.isView(parent)) return [];
  return Object.keys(parent).flatMap((key) => [[parent, key], ...placesIn(parent[key])]);
}

/** A copy with one or two changes. `words` may take the place of a string under their key. */
export function mutate(original, random, words = {}) {
  const pick = (items) => items[Math.floor(random() * items.length)];
  const root = structuredClone(original);
  for (let edits = pick([1, 1, 2]); edits > 0; edits--) {
    const places = placesIn(root);
    if (places.length === 0) break;
    const [parent, key] = pick(places);
    const old = parent[key];
    const kin = places.map(([it, name]) => it[name]).filter((it) => typeof it === typeof old);
    const chance = random();
    if (chance < 0.1) parent[key] = structuredClone(pick(STRANGERS));
    else if (chance < 0.2) Array.isArray(parent) ? parent.splice(key, 1) : delete parent[key];
    else if (Array.isArray(old) && old.length > 0) old.push(structuredClone(pick(old)));
    else if (typeof old === "number") parent[key] = pick(NUMBERS);
    else parent[key] = structuredClone(pick(Object.hasOwn(words, key) ? words[key] : kin));
  }
  return root;
}
