// MD5, as RFC 1321 defines it. The caller may swap `state` in and out, to run many digests at once.

const BLOCK: i32 = 64;

// The state: four words, the count of bytes so far, and the bytes that do not yet fill a block.
const COUNT: usize = 16;
const PENDING: usize = 24;

export const stateBytes: i32 = 88;
export const state: usize = memory.data(88, 8);

export const inputBytes: i32 = 1 << 16;
export const input: usize = memory.data(1 << 16, 8);

/** For each step i, the integer part of 2^32 · |sin(i + 1)|. */
const SINES: usize = memory.data(64 * 4, 4);
for (let i = 0; i < 64; i++) {
  store<u32>(SINES + i * 4, <u32>(Math.abs(Math.sin(<f64>(i + 1))) * 4294967296.0));
}

export function reset(): void {
  store<u32>(state, 0x67452301);
  store<u32>(state + 4, 0xefcdab89);
  store<u32>(state + 8, 0x98badcfe);
  store<u32>(state + 12, 0x10325476);
  store<u64>(state + COUNT, 0);
}

/** Takes in the first `length` bytes of `input`. */
export function update(length: i32): void {
  let pending = pendingBytes();
  store<u64>(state + COUNT, load<u64>(state + COUNT) + <u64>length);
  for (let done = 0; done < length; ) {
    const taken = min(BLOCK - pending, length - done);
    if (taken === BLOCK) {
      compress(input + done);
    } else {
      memory.copy(state + PENDING + pending, input + done, taken);
      pending = (pending + taken) % BLOCK;
      if (pending === 0) compress(state + PENDING);
    }
    done += taken;
  }
}

/** Pads the message, which leaves the digest in the state's first 16 bytes. */
export function finish(): void {
  const padding = BLOCK - ((pendingBytes() + 8) % BLOCK);
  memory.fill(input, 0, padding);
  store<u8>(input, 0x80);
  store<u64>(input + padding, load<u64>(state + COUNT) * 8);
  update(padding + 8);
}

function pendingBytes(): i32 {
  return <i32>(load<u64>(state + COUNT) % <u64>BLOCK);
}

/** The part of step `i` that does not depend on the state: a word of the block, and a sine. */
function term(block: usize, word: i32, i: i32): u32 {
  return load<u32>(block + (word & 15) * 4) + load<u32>(SINES + i * 4);
}

function compress(block: usize): void {
  let a = load<u32>(state);
  let b = load<u32>(state + 4);
  let c = load<u32>(state + 8);
  let d = load<u32>(state + 12);
  for (let i = 0; i < 16; i += 4) {
    a = b + rotl(a + ((b & c) | (~b & d)) + term(block, i, i), 7);
    d = a + rotl(d + ((a & b) | (~a & c)) + term(block, i + 1, i + 1), 12);
    c = d + rotl(c + ((d & a) | (~d & b)) + term(block, i + 2, i + 2), 17);
    b = c + rotl(b + ((c & d) | (~c & a)) + term(block, i + 3, i + 3), 22);
  }
  for (let i = 16; i < 32; i += 4) {
    a = b + rotl(a + ((b & d) | (c & ~d)) + term(block, 5 * i + 1, i), 5);
    d = a + rotl(d + ((a & c) | (b & ~c)) + term(block, 5 * i + 6, i + 1), 9);
    c = d + rotl(c + ((d & b) | (a & ~b)) + term(block, 5 * i + 11, i + 2), 14);
    b = c + rotl(b + ((c & a) | (d & ~a)) + term(block, 5 * i + 16, i + 3), 20);
  }
  for (let i = 32; i < 48; i += 4) {
    a = b + rotl(a + (b ^ c ^ d) + term(block, 3 * i + 5, i), 4);
    d = a + rotl(d + (a ^ b ^ c) + term(block, 3 * i + 8, i + 1), 11);
    c = d + rotl(c + (d ^ a ^ b) + term(block, 3 * i + 11, i + 2), 16);
    b = c + rotl(b + (c ^ d ^ a) + term(block, 3 * i + 14, i + 3), 23);
  }
  for (let i = 48; i < 64; i += 4) {
    a = b + rotl(a + (c ^ (b | ~d)) + term(block, 7 * i, i), 6);
    d = a + rotl(d + (b ^ (a | ~c)) + term(block, 7 * i + 7, i + 1), 10);
    c = d + rotl(c + (a ^ (d | ~b)) + term(block, 7 * i + 14, i + 2), 15);
    b = c + rotl(b + (d ^ (c | ~a)) + term(block, 7 * i + 21, i + 3), 21);
  }
  store<u32>(state, load<u32>(state) + a);
  store<u32>(state + 4, load<u32>(state + 4) + b);
  store<u32>(state + 8, load<u32>(state + 8) + c);
  store<u32>(state + 12, load<u32>(state + 12) + d);
}
