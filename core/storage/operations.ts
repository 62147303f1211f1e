/** Operations as plain data. */
import type { Operation } from "../ir/operation.ts";
import * as ops from "../ops/index.ts";
import { makeOp } from "../ops/registry.ts";
import { fail } from "../util/errors.ts";
import { asCount, asFields, asString, type Fields } from "../util/untrusted.ts";

export function writeOperation(op: Operation): Fields {
  if (op.name === ops.closure.opName) {
    const { op: inner, captured } = op.attrs as { op: Operation; captured: number };
    return { op: op.name, attributes: { ...writeOperation(inner), captured } };
  }
  const attributes = op.values();
  // Failing now is better than leaving a file that cannot be loaded.
  makeOp(op.name, attributes);
  return op.def.attrList.length > 0 ? { op: op.name, attributes } : { op: op.name };
}

export function readOperation(fields: Fields): Operation {
  const name = asString(fields.op, "an operator's name");
  const attributes = asFields(fields.attributes ?? {}, "attributes");
  if (name !== ops.closure.opName) return makeOp(name, attributes);
  const captured = asCount(attributes.captured, "captured");
  if (captured === 0) fail("a closure must capture something");
  return ops.closure({ op: readOperation(attributes), captured });
}
