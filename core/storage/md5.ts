/** MD5, for cache keys and checksums. It is not for security: collisions are easy to make. */
import { loadWasm } from "../platform/assets.ts";
import { fail } from "../util/errors.ts";
import { toHexString } from "./hex.ts";

/** A string counts as its UTF-8 bytes. */
export type Md5Input = string | ArrayBufferView | ArrayBuffer;

interface Kernel {
  readonly state: Uint8Array;
  readonly input: Uint8Array;
  reset(): void;
  update(length: number): void;
  finish(): void;
}

const DIGEST_BYTES = 16;

let loaded: Kernel | undefined;

function loadKernel(): Kernel {
  const { exports } = new WebAssembly.Instance(loadWasm("md5.wasm"));
  const { buffer } = exports.memory as WebAssembly.Memory;
  const region = (name: string): Uint8Array =>
    new Uint8Array(buffer, Number(exports[name]), Number(exports[`${name}Bytes`]));
  return { ...(exports as unknown as Kernel), state: region("state"), input: region("input") };
}

/** The streaming form: `new Md5().update(a).update(b).hexDigest()`. */
export class Md5 {
  private readonly kernel: Kernel;
  private readonly state: Uint8Array;

  constructor() {
    loaded ??= loadKernel();
    this.kernel = loaded;
    this.kernel.reset();
    this.state = this.kernel.state.slice();
  }

  update(data: Md5Input): this {
    const { state, input, update } = this.kernel;
    const bytes = toBytes(data);
    state.set(this.state);
    for (let done = 0; done < bytes.length; done += input.length) {
      const piece = bytes.subarray(done, done + input.length);
      input.set(piece);
      update(piece.length);
    }
    this.state.set(state);
    return this;
  }

  /** The digest of everything so far, in lowercase hex. More may be added afterwards. */
  hexDigest(): string {
    const { state, finish } = this.kernel;
    state.set(this.state);
    finish();
    return toHexString(state.subarray(0, DIGEST_BYTES));
  }
}

/** The digest in lowercase hex. It is for cache keys and checksums, not for security. */
export function md5(data: Md5Input): string {
  return new Md5().update(data).hexDigest();
}

function toBytes(data: Md5Input): Uint8Array {
  if (typeof data === "string") return new TextEncoder().encode(data);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  if (!ArrayBuffer.isView(data)) fail("md5 takes a string or bytes");
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}
