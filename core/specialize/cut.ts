/**
 * Cuts an expanded module where shapes stop being known. A target gets the static head. The host
 * then runs the control flow and the operators of data-dependent shape that stand next, and the
 * rest is specialised for what they gave.
 */
import { returnOp } from "../ir/builtins.ts";
import type { Instruction } from "../ir/instruction.ts";
import type { Literal } from "../ir/literal.ts";
import { Module } from "../ir/module.ts";
import type { Operation } from "../ir/operation.ts";
import { Shape } from "../ir/shape.ts";
import { Builder } from "../ops/builder.ts";
import { constantOf } from "../ops/fold.ts";
import * as ops from "../ops/index.ts";
import { eliminateDeadCode } from "../passes/dead-code.ts";
import { memo } from "../util/lists.ts";

export interface HostCall {
  readonly kind: "host";
  readonly op: Operation;
  readonly inputs: readonly Source[];
  readonly modules: readonly Module[];
  readonly label: string | undefined;
}

/** Where a value comes from, once the head has run. */
export type Source =
  | { readonly kind: "input" | "head"; readonly index: number }
  | { readonly kind: "literal"; readonly literal: Literal }
  | { readonly kind: "tuple"; readonly elements: readonly Source[] }
  | HostCall;

export interface Cut {
  /** Static, with no control flow, and with tensors alone for parameters and results. */
  readonly head: Module;
  /** The arguments of `rest`; without one, the results. */
  readonly outputs: readonly Source[];
  readonly rest?: Module;
}

/** `module` becomes the head. */
export function cut(module: Module): Cut {
  const late = lateInstructions(module);
  const results = module.results;
  const builder = new Builder(module, module.last);
  const inputIndexes = new Map(module.parameters.map((parameter, i) => [parameter, i]));
  const headResults: Instruction[] = [];
  const sources = new Map<Instruction, Source>();

  const sourceOf = (ins: Instruction): Source => memo(sources, ins, () => findSource(ins));

  function findSource(ins: Instruction): Source {
    const { op, modules, label, literal } = ins;
    if (late.has(ins)) {
      return { kind: "host", op, inputs: ins.inputs.map(sourceOf), modules, label };
    }
    if (literal) return { kind: "literal", literal };
    if (ins.shape.subShapes) {
      return { kind: "tuple", elements: builder.elements(ins).map(sourceOf) };
    }
    const index = inputIndexes.get(ins);
    if (index !== undefined) return { kind: "input", index };
    return { kind: "head", index: headResults.push(ins) - 1 };
  }

  const { rest, carried } = late.size > 0 ? buildRest(module, late) : { carried: results };
  const outputs = carried.map(sourceOf);
  module.replaceReturn(headResults);
  eliminateDeadCode(module);
  return { head: module, outputs, rest };
}

/** Those that a target cannot run, and all that depend on them. */
function lateInstructions(module: Module): Set<Instruction> {
  const late = new Set<Instruction>();
  for (let ins = module.first; ins && !ins.is(returnOp); ins = ins.next) {
    const follows = late.size > 0 && ins.inputs.some((input) => late.has(input));
    if (follows || ins.shape.dynamic || ins.op.def.control) late.add(ins);
  }
  return late;
}

interface Rest {
  readonly rest?: Module;
  readonly carried: readonly Instruction[];
}

function buildRest(module: Module, late: ReadonlySet<Instruction>): Rest {
  const rest = new Module(module.name);
  const carried: Instruction[] = [];
  const copies = new Map<Instruction, Instruction>();

  function carry(ins: Instruction): Instruction {
    const literal = late.has(ins) || ins.op.def.foldsLate ? undefined : constantOf(ins);
    const copy = literal ? rest.addLiteral(literal) : carryValue(ins);
    copy.label = ins.label;
    return copy;
  }

  function carryValue(ins: Instruction): Instruction {
    const isConstant = ins.op.def.foldsLate && constantOf(ins);
    if (isConstant) return rest.addInstruction(ins.op, ins.inputs.map(copyOf));
    // The true shape comes with the argument; leaving it unknown keeps stale strides out.
    return rest.addParameter(`#${carried.push(ins) - 1}`, Shape.unknown);
  }

  const copyOf = (ins: Instruction): Instruction => memo(copies, ins, () => carry(ins));

  for (const ins of late) {
    const runsNow = !ins.is(ops.deferred) && !ins.inputs.some((input) => late.has(input));
    if (runsNow) continue;
    const inputs = ins.inputs.map(copyOf);
    const unknown = { normalized: ins.op, shape: Shape.unknown };
    const copy = rest.insertInstruction(undefined, ins.op, inputs, ins.modules, unknown);
    copy.label = ins.label;
    copies.set(ins, copy);
  }
  rest.addReturn(module.results.map(copyOf));
  return { rest, carried };
}
