/** Values that come from Python, in the format that `encoder.ts` describes. Nothing is trusted. */
import { getTarget } from "../core/api/targets.ts";
import { Argument } from "../core/ir/argument.ts";
import { viewAs } from "../core/ir/dtype.ts";
import { shapeFromPlain } from "../core/ir/shape-data.ts";
import { fail } from "../core/util/errors.ts";
import { asList } from "../core/util/untrusted.ts";
import type { Handles } from "./handles.ts";
import * as is from "./kinds.ts";
import { Block } from "./pool.ts";

const isBlock = is.instance("a block", Block);
const isArguments = is.listOf(is.argument);
const isPlaceKind = is.oneOf("inline", "lent", "temporary");
const isNonFinite = is.oneOf("Infinity", "-Infinity", "nan");
const isDigits = is.satisfying<string>(
  "digits",
  (it) => typeof it === "string" && /^-?\d+$/.test(it),
);

const isShapeData = is.satisfying("made of sizes below 2^53", isPlainData);

function isPlainData(value: unknown): boolean {
  if (typeof value !== "object") return typeof value !== "bigint";
  const isContainer = Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
  return isContainer && Object.values(value as object).every(isPlainData);
}

/** Decodes the arguments of one call. */
export class Decoder {
  constructor(
    private readonly handles: Handles,
    private readonly payload: Uint8Array,
  ) {}

  list(values: readonly unknown[]): unknown[] {
    return values.map((value) => this.decode(value));
  }

  private decode(value: unknown): unknown {
    if (value === null) return undefined;
    if (typeof value !== "object") return value;
    if (Array.isArray(value)) return this.list(value);
    const [tag] = Object.keys(value);
    const body = (value as Record<string, unknown>)[tag];
    switch (tag) {
      case "tensor":
        return this.tensor(asList(body, "a tensor"));
      case "ref":
        return this.handles.get(is.count(body, "a handle"));
      case "map":
        return this.map(is.map(body, "a map"));
      case "tuple":
        return Argument.tuple(isArguments(this.decode(body), "a tuple"));
      case "shape":
        return shapeFromPlain(isShapeData(this.decode(body), "a shape"));
      case "bytes":
        return this.read(body);
      case "int":
        return BigInt(isDigits(body, "a large integer"));
      case "float":
        return Number(isNonFinite(body, "a float that JSON lacks"));
      case "target":
        return getTarget(is.string(body, "a target's name"));
      default:
        return fail(`The bridge has no values of the kind ${tag}`);
    }
  }

  private map(entries: object): Record<string, unknown> {
    return Object.fromEntries(Object.entries(entries).map(([key, it]) => [key, this.decode(it)]));
  }

  private tensor([plain, place]: readonly unknown[]): Argument {
    const shape = shapeFromPlain(plain);
    if (shape.dynamic || shape.subShapes) fail(`A tensor cannot have the shape {${shape}}`);
    const bytes = this.read(place);
    if (bytes.length !== shape.bytes) fail(`${bytes.length} bytes do not make a {${shape}}`);
    return new Argument(shape, viewAs(shape.type, bytes));
  }

  /**
   * A place is `[kind, where, length]`: an offset in the frame's payload, or a block's handle. A
   * block is either lent for the length of the call, or is a temporary that we copy and may keep.
   */
  private read(place: unknown): Uint8Array {
    const fields = asList(place, "a place");
    const kind = isPlaceKind(fields[0], "a place's kind");
    const where = is.count(fields[1], "a place's start");
    const length = is.count(fields[2], "a place's length");
    if (kind === "inline") {
      if (where + length > this.payload.length) fail("A place lies outside the frame");
      return new Uint8Array(this.payload.subarray(where, where + length));
    }
    const block = isBlock(this.handles.get(where), "a place's handle");
    if (length > block.size) fail("A place lies outside its block");
    const shared = new Uint8Array(block.buffer, 0, length);
    if (kind === "lent") return shared;
    const copy = shared.slice();
    block.discardPages();
    return copy;
  }
}
