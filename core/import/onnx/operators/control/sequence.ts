/** A sequence is a tuple. Its length is part of its shape, so these cost nothing at run time. */

import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import { onlyValue } from "../../../../ops/control/call.ts";
import { fail } from "../../../../util/errors.ts";
import { ceilDiv, range, repeat } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { checkedAxis } from "../../../shared/axes.ts";
import { split, stack } from "../../../shared/layout.ts";
import { LONGEST_LIST } from "../../../shared/reader/limits.ts";

function tensor(value: Instruction): Instruction {
  return value.shape.subShapes ? fail("expected a tensor, but got a sequence") : value;
}

/** The position that an input gives, from `-length` to `last`. */
function positionOf(node: ModelNode, input: number, length: number, last: number): number {
  const given = node.optionalInput(input) ? onlyValue(node.constant(input), "the position") : last;
  const position = given < 0 ? given + length : given;
  if (Number.isInteger(position) && position >= 0 && position <= last) return position;
  return fail(`position ${given} is out of range for a sequence of ${length}`);
}

function splitSizes(node: ModelNode, length: number): number[] {
  const given = node.optionalList(1) ?? [1];
  if (node.optionalInput(1)?.ndim) return given;
  const [size] = given;
  if (size < 1) fail(`cannot split into parts of length ${size}`);
  const count = ceilDiv(length, size);
  // Each part is an instruction, so too many would exhaust memory.
  if (count > LONGEST_LIST) fail(`it makes ${count} parts; the limit is ${LONGEST_LIST}`);
  return range(count).map((i) => Math.min(size, length - i * size));
}

function splitToSequence(node: ModelNode, b: Builder): Instruction {
  const x = tensor(node.input(0));
  const axis = checkedAxis(node.number("axis", 0), x.ndim);
  const keepsAxis = node.optionalInput(1) || node.flag("keepdims", true);
  const parts = split(b, x, axis, splitSizes(node, x.lens[axis]));
  return b.tuple(keepsAxis ? parts : parts.map((it) => b.reshape(it, x.lens.toSpliced(axis, 1))));
}

function concatFromSequence(node: ModelNode, b: Builder): Instruction {
  const parts = b.elements(node.input(0));
  if (parts.length === 0) fail("the sequence is empty");
  const stacks = node.flag("new_axis");
  const axis = checkedAxis(node.number("axis"), parts[0].ndim + Number(stacks));
  return stacks ? stack(b, parts, axis) : b.concat(parts, axis);
}

function sequenceMap(node: ModelNode, b: Builder): Instruction[] {
  const { length } = b.elements(node.input(0));
  const columns = node.ownInputs.map((input) => {
    const column = input.shape.subShapes ? b.elements(input) : repeat(input, length);
    return column.length === length ? column : fail("the sequences differ in length");
  });
  const body = node.graph("body");
  const rows = range(length).map((i) =>
    node.expansion.inline(body, [...columns.map((column) => column[i]), ...node.capturedInputs]),
  );
  return body.results.map((_, k) => b.tuple(rows.map((row) => row[k])));
}

export const sequenceOperators: OperatorTable = {
  SequenceEmpty: (_, b) => b.tuple([]),
  SequenceConstruct: (node, b) => b.tuple(node.inputs.map(tensor)),
  SequenceLength: (node, b) => b.scalar("int64_type", b.elements(node.input(0)).length),
  SequenceAt(node, b) {
    const items = b.elements(node.input(0));
    return items[positionOf(node, 1, items.length, items.length - 1)];
  },
  SequenceInsert(node, b) {
    const items = b.elements(node.input(0));
    const position = positionOf(node, 2, items.length, items.length);
    return b.tuple(items.toSpliced(position, 0, tensor(node.input(1))));
  },
  SequenceErase(node, b) {
    const items = b.elements(node.input(0));
    return b.tuple(items.toSpliced(positionOf(node, 1, items.length, items.length - 1), 1));
  },
  SplitToSequence: splitToSequence,
  ConcatFromSequence: concatFromSequence,
  SequenceMap: sequenceMap,
};
