/** Python's part, played in this process against the real splitter, codec and methods. */
import { openSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { frameSplitter } from "../../bridge/frames.ts";
import { Pool } from "../../bridge/pool.ts";
import { Server } from "../../bridge/server.ts";

const LONGEST_CALL_MS = 60_000;

export function frameOf(json, payload, lengths = [json.length, payload.length]) {
  return Buffer.concat([Buffer.from(Uint32Array.from(lengths).buffer), json, payload]);
}

export const jsonOf = (message) => Buffer.from(JSON.stringify(message));

/** Remembers its blocks, which saves mapping the file a second time. */
class OpenPool extends Pool {
  blocks = new Map();

  take(bytes) {
    const block = super.take(bytes);
    this.blocks.set(block.offset, block);
    return block;
  }
}

export class Client {
  /** A handle for each proxy that Python would hold. */
  held = [];
  #replies = [];
  #answering = [];
  #lastId = 0;

  constructor(folder) {
    this.pool = new OpenPool(String(openSync(join(folder, "shared"), "w+")));
    const send = (message, payload = []) => this.#receive(message, Buffer.concat(payload));
    // Errors stay objects, so that a test can tell a refusal from an accident.
    const server = new Server(send, this.pool, (error) => error);
    this.split = frameSplitter((...frame) => this.#answering.push(server.answer(...frame)));
  }

  /** A typed array among the arguments stands for its place in the payload. */
  request(method, args, released = []) {
    let payload = Buffer.alloc(0);
    const json = JSON.stringify([++this.#lastId, method, args, released], (_, value) => {
      if (!ArrayBuffer.isView(value)) return value;
      const start = payload.length;
      const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
      payload = Buffer.concat([payload, bytes]);
      return ["inline", start, bytes.length];
    });
    return { message: JSON.parse(json), payload };
  }

  /** Gives the replies, once the server has done with the frame. */
  async deliver(frame) {
    this.split(frame);
    const timer = setTimeout(() => assert.unreachable(`no answer to ${frame}`), LONGEST_CALL_MS);
    await Promise.all(this.#answering.splice(0)).finally(() => clearTimeout(timer));
    return this.#replies.splice(0);
  }

  async send({ message, payload }) {
    const [reply] = await this.deliver(frameOf(jsonOf(message), payload));
    if (reply.kind === "error") throw reply.value;
    return reply.value;
  }

  /** Lets go of everything, and gives the number of objects that Node still holds. */
  async releaseAll() {
    return (await this.send(this.request("status", [], this.held.splice(0)))).map.handles;
  }

  #receive([id, kind, value], payload) {
    if (kind === "progress") return;
    const read = (_, it) => this.#asSendable(it, payload);
    const decoded = kind === "error" ? value : JSON.parse(JSON.stringify(value), read);
    this.#replies.push({ id, kind, value: decoded });
  }

  /** A proxy becomes what would refer to it, and a place becomes its bytes. */
  #asSendable(value, payload) {
    const bytesAt = ([where, length]) =>
      where.memory?.slice(0, length) ?? Uint8Array.from(payload.subarray(where, where + length));
    if (value?.tensor) return { tensor: [value.tensor[0], bytesAt(value.tensor[1])] };
    if (value?.bytes) return { bytes: bytesAt(value.bytes) };
    if (!value?.ref && !value?.block) return value;
    const handle = value.ref?.[1] ?? value.block[0];
    this.held.push(handle);
    if (value.ref) return { ref: handle };
    return { handle, memory: new Uint8Array(this.pool.blocks.get(value.block[1]).buffer) };
  }
}
