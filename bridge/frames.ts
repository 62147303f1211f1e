/** A frame is two 32-bit lengths, then a JSON message and a binary payload of those lengths. */
import { writeSync } from "node:fs";
import { connect, Socket, type SocketConstructorOpts } from "node:net";

const HEADER_BYTES = 8;
const READ_BYTES = 1 << 16;
/** About V8's longest string. Text that is misread as a length is always more. */
const LARGEST_FRAME = 2 ** 29;
const NO_PAYLOAD = new Uint8Array(0);

export type Send = (message: unknown, payload?: readonly Uint8Array[]) => void;

/** The message of a damaged frame is undefined. The payload is only valid until this returns. */
export type Receive = (message: unknown, payload: Uint8Array) => void;

/** `pipe` is an inherited file descriptor, or on Windows a pipe's name. */
export function openWriter(pipe: string, onClose: () => void): Send {
  const fd = Number(pipe);
  const socket = Number.isInteger(fd) ? new Socket({ fd, readable: false }) : connect(pipe);
  socket.on("error", onClose);
  return (message, payload = []) => {
    const json = JSON.stringify(message);
    const jsonBytes = Buffer.byteLength(json);
    const payloadBytes = payload.reduce((total, part) => total + part.length, 0);
    const frame = Buffer.allocUnsafe(HEADER_BYTES + jsonBytes + payloadBytes);
    frame.writeUInt32LE(jsonBytes, 0);
    frame.writeUInt32LE(payloadBytes, 4);
    let end = HEADER_BYTES + frame.write(json, HEADER_BYTES);
    for (const part of payload) {
      frame.set(part, end);
      end += part.length;
    }
    const written = Number.isInteger(fd) && socket.writableLength === 0 ? writeNow(fd, frame) : 0;
    if (written < frame.length) socket.write(frame.subarray(written));
  };
}

/** Going round the stream saves a tenth of a millisecond. What does not fit, or fails, is left to it. */
function writeNow(fd: number, frame: Buffer): number {
  try {
    return writeSync(fd, frame);
  } catch {
    return 0;
  }
}

function parseMessage(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** Returns a function that takes a stream in pieces of any size, and may not keep them. */
export function frameSplitter(receive: Receive): (piece: Buffer) => void {
  let held: Buffer[] = [];
  let missing = 0;
  return (piece) => {
    missing -= piece.length;
    if (missing > 0) {
      held.push(Buffer.from(piece));
      return;
    }
    let rest = held.length > 0 ? Buffer.concat([...held, piece]) : piece;
    missing = 0;
    while (rest.length >= HEADER_BYTES) {
      const jsonEnd = HEADER_BYTES + rest.readUInt32LE(0);
      const end = jsonEnd + rest.readUInt32LE(4);
      if (end > LARGEST_FRAME) {
        // Where the next frame starts is lost, so wait for a piece that starts with one.
        [held, missing] = [[], 0];
        return receive(undefined, NO_PAYLOAD);
      }
      missing = end - rest.length;
      if (missing > 0) break;
      receive(
        parseMessage(rest.toString("utf8", HEADER_BYTES, jsonEnd)),
        rest.subarray(jsonEnd, end),
      );
      rest = rest.subarray(end);
    }
    held = rest.length > 0 ? [Buffer.from(rest)] : [];
  };
}

export function readFrames(fd: number, receive: Receive, onClose: () => void): void {
  const split = frameSplitter(receive);
  // One buffer for all reads keeps streams, and their allocations, off the path of a call.
  const buffer = Buffer.allocUnsafe(READ_BYTES);
  const onread = { buffer, callback: (bytes: number) => split(buffer.subarray(0, bytes)) };
  const socket = new Socket({ fd, writable: false, onread } as SocketConstructorOpts);
  socket.on("end", onClose).on("error", onClose).resume();
}
