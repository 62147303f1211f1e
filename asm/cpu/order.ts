// topk, argmax and argmin. Elements of any type become unsigned keys that are in the same order.
import { Lines } from "./lines";
import { copyBytes } from "./memory";
import { Thread } from "./thread";

const SIGN: u64 = (<u64>1) << 63;
const NAN_KEY: u64 = ~(<u64>0);

@unmanaged
class Keys {
  bytes: usize;
  signed: i32;
  /** 0 for integers. */
  exponentBits: i32;

  /** Both zeros have one key, and NaN has the highest. */
  @inline
  at(address: usize): u64 {
    const bits = this.topAligned(address);
    if (this.exponentBits === 0) return this.signed ? bits ^ SIGN : bits;
    const magnitude = bits & ~SIGN;
    const infinity = SIGN - (SIGN >> this.exponentBits);
    if (magnitude > infinity) return NAN_KEY;
    return select<u64>(SIGN - magnitude, SIGN + magnitude, bits >= SIGN);
  }

  @inline
  private topAligned(address: usize): u64 {
    if (this.bytes === 4) return (<u64>load<u32>(address)) << 32;
    if (this.bytes === 8) return load<u64>(address);
    return this.bytes === 2 ? (<u64>load<u16>(address)) << 48 : (<u64>load<u8>(address)) << 56;
  }
}

@unmanaged
class Extreme {
  output: usize;
  input: usize;
  lines: Lines;
  keys: Keys;
  largest: i32;
  takesLast: i32;
}

export function extreme(p: Extreme, item: i32, _thread: Thread): void {
  const lines = p.lines;
  const keys = p.keys;
  const stride = <usize>lines.inner * keys.bytes;
  const flip: u64 = p.largest ? 0 : NAN_KEY;
  for (let line = lines.first(item); line < lines.end(item); line++) {
    let address = p.input + lines.start(line, lines.length) * keys.bytes;
    let best: u64 = 0;
    let found = 0;
    for (let i = 0; i < lines.length; i++, address += stride) {
      let key = keys.at(address);
      // NaN wins in both directions.
      if (key !== NAN_KEY || keys.exponentBits === 0) key ^= flip;
      if (key < best || (key === best && !p.takesLast)) continue;
      best = key;
      found = i;
    }
    store<i64>(p.output + <usize>line * 8, found);
  }
}

/** As `ENTRY_BYTES` in `core/targets/cpu/rules/indexed/order.ts`. */
const ENTRY_BYTES: usize = 16;

@unmanaged
class Entry {
  key: u64;
  index: i32;

  /** Of equal elements, the later ranks lower. */
  isBelow(key: u64, index: i32): bool {
    return this.key < key || (this.key === key && this.index > index);
  }

  put(key: u64, index: i32): void {
    this.key = key;
    this.index = index;
  }
}

function entryAt(heap: usize, slot: i32): Entry {
  return changetype<Entry>(heap + <usize>slot * ENTRY_BYTES);
}

/** Puts an element in a slot of a heap, or further down. The lowest in rank is at the root. */
function sink(heap: usize, size: i32, from: i32, key: u64, index: i32): void {
  let slot = from;
  for (let child = 2 * slot + 1; child < size; child = 2 * slot + 1) {
    const left = entryAt(heap, child);
    if (child + 1 < size && entryAt(heap, child + 1).isBelow(left.key, left.index)) child++;
    const lower = entryAt(heap, child);
    if (!lower.isBelow(key, index)) break;
    entryAt(heap, slot).put(lower.key, lower.index);
    slot = child;
  }
  entryAt(heap, slot).put(key, index);
}

@unmanaged
class TopK {
  values: usize;
  indices: usize;
  input: usize;
  lines: Lines;
  keys: Keys;
  largest: i32;
  k: i32;
}

/** The best so far are kept in a heap, so most elements cost one comparison with its root. */
export function topk(p: TopK, item: i32, thread: Thread): void {
  const lines = p.lines;
  const keys = p.keys;
  const heap = thread.scratch;
  const root = entryAt(heap, 0);
  const stride = <usize>lines.inner * keys.bytes;
  const flip: u64 = p.largest ? 0 : NAN_KEY;
  for (let line = lines.first(item); line < lines.end(item); line++) {
    const input = p.input + lines.start(line, lines.length) * keys.bytes;
    for (let i = p.k - 1; i >= 0; i--) {
      sink(heap, p.k, i, keys.at(input + <usize>i * stride) ^ flip, i);
    }
    for (let i = p.k; i < lines.length; i++) {
      const key = keys.at(input + <usize>i * stride) ^ flip;
      if (key > root.key) sink(heap, p.k, 0, key, i);
    }
    const start = lines.start(line, p.k);
    for (let rank = p.k - 1; rank >= 0; rank--) {
      const at = start + <usize>rank * <usize>lines.inner;
      copyBytes(p.values + at * keys.bytes, input + <usize>root.index * stride, keys.bytes);
      store<i64>(p.indices + at * 8, root.index);
      const last = entryAt(heap, rank);
      sink(heap, rank, 0, last.key, last.index);
    }
  }
}
