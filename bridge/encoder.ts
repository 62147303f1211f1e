/**
 * Values on their way to Python, where `python/migraphx/_bridge/codec.py` decodes them.
 *
 * Null, booleans, finite numbers, strings and lists are themselves. Anything else is an object
 * whose one key says what it is.
 */
import { isOnGpu } from "../core/api/gpu.ts";
import { Program } from "../core/api/program.ts";
import { Md5 } from "../core/api/storage.ts";
import { Argument, checkTensorSize } from "../core/ir/argument.ts";
import { bytesOf, TYPES } from "../core/ir/dtype.ts";
import { Instruction } from "../core/ir/instruction.ts";
import { Module } from "../core/ir/module.ts";
import { Operation } from "../core/ir/operation.ts";
import { Shape } from "../core/ir/shape.ts";
import { shapeToPlain } from "../core/ir/shape-data.ts";
import type { Handles } from "./handles.ts";
import { Block, type Pool } from "./pool.ts";

/** Up to this size, bytes ride in the frame: that is quicker than leasing a block. */
const LARGEST_INLINE = 1 << 14;

const PROXIED = Object.entries({
  program: Program,
  module: Module,
  instruction_ref: Instruction,
  op: Operation,
  Md5,
});

/** Encodes the result of one call. */
export class Encoder {
  readonly payload: Uint8Array[] = [];
  private payloadBytes = 0;
  /** Blocks handed out by `allocate`, and not yet sent. */
  private readonly allocated = new Map<ArrayBufferLike, Block>();

  constructor(
    private readonly handles: Handles,
    private readonly pool: Pool,
  ) {}

  /** Memory for a result, from where it reaches Python with no copy. */
  readonly allocate = (shape: Shape): Argument => {
    if (shape.subShapes || shape.bytes <= LARGEST_INLINE) return Argument.zeros(shape);
    checkTensorSize(shape);
    const block = this.pool.take(shape.bytes);
    this.allocated.set(block.buffer, block);
    return new Argument(shape, new TYPES[shape.type].array(block.buffer, 0, shape.span));
  };

  readonly encode = (value: unknown): unknown => {
    if (typeof value === "bigint") return { int: String(value) };
    if (typeof value === "number" && !Number.isFinite(value)) return { float: String(value) };
    if (typeof value !== "object" || value === null) return value ?? null;
    if (Array.isArray(value)) return value.map(this.encode);
    if (value instanceof Argument) return this.encodeArgument(value);
    if (value instanceof Shape) return { shape: this.encode(shapeToPlain(value)) };
    if (value instanceof Uint8Array) return { bytes: this.place(value) };
    if (value instanceof Block) return this.encodeBlock(value);
    const proxied = PROXIED.find(([, type]) => value instanceof type);
    if (proxied) return { ref: [proxied[0], this.handles.hold(value)] };
    const entries = Object.entries(value).map(([key, it]) => [key, this.encode(it)]);
    return { map: Object.fromEntries(entries) };
  };

  /** Frees what was allocated and never sent. */
  close(): void {
    for (const block of this.allocated.values()) this.pool.free(block);
  }

  private encodeArgument(arg: Argument): unknown {
    if (isOnGpu(arg)) return { ref: ["gpu_argument", this.handles.hold(arg)] };
    const { shape, data, subArguments } = arg;
    if (subArguments) return { tuple: subArguments.map(this.encode) };
    return { tensor: [shapeToPlain(shape), this.place(bytesOf(data).subarray(0, shape.bytes))] };
  }

  private encodeBlock(block: Block): unknown {
    return { block: [this.handles.hold(block), block.offset, block.size] };
  }

  /** An offset in the payload or a block, and the length. */
  private place(bytes: Uint8Array): unknown {
    if (bytes.length <= LARGEST_INLINE) {
      this.payload.push(bytes);
      this.payloadBytes += bytes.length;
      return [this.payloadBytes - bytes.length, bytes.length];
    }
    let block = bytes.byteOffset === 0 ? this.allocated.get(bytes.buffer) : undefined;
    if (block) this.allocated.delete(bytes.buffer);
    else {
      block = this.pool.take(bytes.length);
      new Uint8Array(block.buffer).set(bytes);
    }
    return [this.encodeBlock(block), bytes.length];
  }
}
