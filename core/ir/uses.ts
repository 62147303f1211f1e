/** Keeps each instruction's list of users. A use comes and goes in constant time. */
import { memo } from "../util/lists.ts";
import type { Instruction } from "./instruction.ts";

/** Up to this many uses, a list is simply searched, and keeps its order. */
const FEW_USES = 32;

/** Where each user stands in a list of users. */
type Places = Map<Instruction, number[]>;

/** Only for a list that is longer than `FEW_USES`, from when it first loses a use. */
const indexes = new WeakMap<Instruction, Places>();

export function addUse(value: Instruction, user: Instruction): void {
  const place = value.outputs.push(user) - 1;
  const places = place > FEW_USES ? indexes.get(value) : undefined;
  if (places) memo(places, user, () => []).push(place);
}

export function dropUse(value: Instruction, user: Instruction): void {
  const { outputs } = value;
  if (outputs.length > FEW_USES) dropOneOfMany(value, user);
  else dropOneOfFew(outputs, user);
}

/** Empties the list, and gives what it held. */
export function takeUses(value: Instruction): Instruction[] {
  if (value.outputs.length > FEW_USES) indexes.delete(value);
  return value.outputs.splice(0);
}

/** `splice` would make an array of what it removes. */
function dropOneOfFew(users: Instruction[], user: Instruction): void {
  for (let i = users.lastIndexOf(user) + 1; i < users.length; i++) users[i - 1] = users[i];
  users.pop();
}

/** The last user fills the gap. */
function dropOneOfMany(value: Instruction, user: Instruction): void {
  const { outputs } = value;
  const places = memo(indexes, value, () => placesIn(outputs));
  const own = places.get(user) as number[];
  const gap = own.pop() as number;
  if (own.length === 0) places.delete(user);
  const last = outputs.pop() as Instruction;
  if (gap < outputs.length) {
    outputs[gap] = last;
    const moved = places.get(last) as number[];
    moved[moved.lastIndexOf(outputs.length)] = gap;
  }
  if (outputs.length === FEW_USES) indexes.delete(value);
}

function placesIn(users: readonly Instruction[]): Places {
  const places: Places = new Map();
  for (const [place, user] of users.entries()) memo(places, user, () => []).push(place);
  return places;
}
