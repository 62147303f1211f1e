/**
 * Copies a model without its weights. Each large tensor is rewritten as external data that lies in
 * the model's own file, so that it is read only when a target packs it.
 */
import { fail } from "../../../util/errors.ts";
import { sum } from "../../../util/lists.ts";
import { MAX_NESTING } from "../../shared/reader/limits.ts";
import { type ByteSource, type Field, fieldHeader, WireReader } from "../../shared/reader/wire.ts";
import { messages } from "./proto.ts";

/** Smaller tensors cost less to keep than to fetch. */
export const SMALLEST_WEIGHT = 4096;

/** The location that stands for the model's own file. No path holds this character. */
export const OWN_FILE = "\0";

type Message = "model" | "graph" | "function" | "node" | "attribute" | "tensor";

/** The fields, by number, through which a message holds tensors. */
const PATHS: Readonly<Record<Message, Readonly<Record<number, Message | "data">>>> = {
  model: { 7: "graph", 25: "function" },
  graph: { 1: "node", 5: "tensor" },
  function: { 7: "node" },
  node: { 5: "attribute" },
  attribute: { 5: "tensor", 6: "graph" },
  // Packed float_data and double_data are laid out as raw_data is.
  tensor: { 4: "data", 9: "data", 10: "data" },
};

/** A subgraph lies three messages below its parent. */
const DEEPEST_MESSAGE = 3 * (MAX_NESTING + 2);

export function skimModel(source: ByteSource): Uint8Array {
  const reader = new WireReader(source);

  function skim(message: Message, start: number, end: number, depth: number): Uint8Array[] {
    if (depth > DEEPEST_MESSAGE) fail(`its subgraphs nest more than ${MAX_NESTING} deep`);
    const fields: Field[] = [];
    for (let at = start; at < end; at = fields[fields.length - 1].end) {
      fields.push(reader.fieldAt(at));
    }
    if ((fields.at(-1)?.end ?? end) > end) fail(`a field overruns the ${message} at byte ${start}`);
    const paths = PATHS[message];
    // Data that comes in several pieces has no one place in the file.
    const scattered = fields.filter(({ number }) => paths[number] === "data").length > 1;
    return fields.flatMap((field) => {
      const large = field.delimited && field.end - field.content >= SMALLEST_WEIGHT;
      const inner = large && !scattered ? paths[field.number] : undefined;
      if (!inner) return [reader.bytes(field.start, field.end).slice()];
      if (inner === "data") return [referenceTo(field)];
      const parts = skim(inner, field.content, field.end, depth + 1);
      return [fieldHeader(field.number, lengthOf(parts)), ...parts];
    });
  }

  const parts = skim("model", 0, source.size, 0);
  const joined = new Uint8Array(lengthOf(parts));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

function lengthOf(parts: readonly Uint8Array[]): number {
  return sum(parts.map((part) => part.length));
}

function referenceTo({ content, end }: Field): Uint8Array {
  const entries = { location: OWN_FILE, offset: content, length: end - content };
  const externalData = Object.entries(entries).map(([key, it]) => ({ key, value: String(it) }));
  return messages.TensorProto.encode({ externalData }).finish();
}
