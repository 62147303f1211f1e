/** Indices that come from data. One that is out of range is reported, and fails the run. */
import { isInteger } from "../../../ir/dtype.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import { checkedIndex } from "../../../ops/movement/gather.ts";
import type { GpuLowering } from "../lowering.ts";
import type { Fault } from "../task.ts";
import type { Access } from "../wgsl/access.ts";
import type { Code } from "../wgsl/code.ts";
import { cast } from "../wgsl/expression.ts";
import type { Shader } from "../wgsl/shader.ts";

export function holdsIndices({ type }: Instruction): boolean {
  return isInteger(type) && type !== "uint64_type";
}

export interface IndexRange {
  /** The valid indices are from `-before` up to, but not including, `length`. */
  readonly before: number;
  readonly length: number;
  /** Without one, an index out of range is only marked as such. */
  readonly fault?: Fault;
}

/** An axis, which negative indices count from the end of. */
export function axisRange(length: number): IndexRange {
  return { before: length, length, fault: (index) => checkedIndex(index, length) };
}

export interface Index {
  /** Not negative, and 0 if it is not valid. */
  readonly value: Code;
  readonly valid: Code;
}

export function readIndex(
  lowering: GpuLowering,
  shader: Shader,
  [indices, at]: [Access, readonly Code[]],
  { before, length, fault }: IndexRange,
): Index {
  const loaded = indices.get(at);
  const wide = shader.let(cast(shader, loaded, indices.tensor.shape.type, "int64_type"));
  const [low, end] = [shader.let(`i32(${wide}.x)`), shader.parameter(length)];
  const narrow = `(i32(${wide}.y) == (${low} >> 31))`;
  const valid = shader.let(
    `${narrow} & (${low} >= -i32(${shader.parameter(before)})) & (${low} < i32(${end}))`,
  );
  if (fault) {
    // The first thread to find a fault records which it is, and the index.
    const record = shader.binding("faults", "atomic<u32>");
    shader.if(`!${valid} && atomicExchange(&${record}[0], 1) == 0`, () => {
      const fields = [shader.parameter(lowering.addFault(fault)), `${wide}.x`, `${wide}.y`];
      for (const [i, field] of fields.entries()) {
        shader.line(`atomicStore(&${record}[${i + 1}], ${field});`);
      }
    });
  }
  return {
    value: shader.let(`select(0, ${wide}.x + select(0, ${end}, ${low} < 0), ${valid})`),
    valid,
  };
}

/** The indices into `x`, from `firstAxis` on, that one tuple of `indices` holds. */
export function readTuple(
  lowering: GpuLowering,
  shader: Shader,
  [indices, tuple]: [Access, readonly Code[]],
  x: Access,
  firstAxis: number,
): Code[] {
  const lens = x.tensor.lens.slice(firstAxis, firstAxis + indices.tensor.lens[tuple.length]);
  return lens.map(
    (len, i) => readIndex(lowering, shader, [indices, [...tuple, `${i}u`]], axisRange(len)).value,
  );
}
