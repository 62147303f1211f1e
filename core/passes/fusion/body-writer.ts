/**
 * Writes the module of a fused instruction. Steps are only noted down, and a module is built when no
 * equal one exists: so layers, and specialisations, share their bodies and the kernels made of them.
 */
import { returnOp } from "../../ir/builtins.ts";
import type { DType, Scalar } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Module } from "../../ir/module.ts";
import type { Operation } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { bodyParameters } from "../../ops/structure/body.ts";
import { digest } from "../../platform/digest.ts";
import { memo } from "../../util/lists.ts";
import { scalarOf } from "../values.ts";

/** A value in a body: the position of the step that gives it. */
export type Slot = number;

type Step =
  | { readonly kind: "parameter"; readonly type: DType }
  | { readonly kind: "constant"; readonly type: DType; readonly value: Scalar }
  | { readonly kind: "apply"; readonly op: Operation; readonly args: readonly Slot[] };

/** Far more than a model has, and about 20 MB at the worst. */
const MOST_BODIES = 1024;

const recent = new Map<string, { body: Module; version: number }>();
/** A module keeps the bodies that it uses, so that no two of them have one name. */
const inUse = new WeakMap<Module, Map<string, Module>>();

export class BodyWriter {
  /** The fused instruction's inputs so far, one for each parameter. */
  readonly inputs: Instruction[] = [];
  private readonly steps: Step[] = [];
  private readonly slots = new Map<Instruction, Slot>();
  private key = "";

  /** The slot that holds `ins`. One from outside becomes a constant or a parameter. */
  read(ins: Instruction): Slot {
    const known = this.slots.get(ins);
    if (known !== undefined) return known;
    const value = scalarOf(ins);
    if (value === undefined) return this.parameter(ins);
    return this.bind(ins, this.constant(ins.type, value));
  }

  bind(ins: Instruction, slot: Slot): Slot {
    this.slots.set(ins, slot);
    return slot;
  }

  parameter(ins: Instruction, type = ins.type): Slot {
    this.inputs.push(ins);
    return this.bind(ins, this.note({ kind: "parameter", type }, type));
  }

  constant(type: DType, value: Scalar): Slot {
    const exact = Object.is(value, -0) ? "-0" : value;
    return this.note({ kind: "constant", type, value }, `${type}=${exact}`);
  }

  apply(op: Operation, ...args: Slot[]): Slot {
    return this.note({ kind: "apply", op, args }, `${op.key}(${args})`);
  }

  /** Copies an elementwise instruction, or the whole body of a `pointwise`. */
  copy(ins: Instruction): Slot {
    const args = ins.inputs.map((input) => this.read(input));
    const fused = ins.is(ops.pointwise);
    return this.bind(ins, fused ? this.inline(ins.modules[0], args) : this.apply(ins.op, ...args));
  }

  inline(body: Module, args: readonly Slot[]): Slot {
    for (const [i, parameter] of bodyParameters(body).entries()) this.bind(parameter, args[i]);
    for (let ins = body.first; ins; ins = ins.next) {
      if (isStep(ins)) this.copy(ins);
    }
    return this.read(body.results[0]);
  }

  /** The body that returns `result`, for an instruction of `parent`. */
  finish(prefix: string, result: Slot, parent: Module): Module {
    const key = `${prefix} ${this.key}${result}`;
    const bodies = memo(inUse, parent, () => new Map<string, Module>());
    return memo(bodies, key, () => intern(key, () => this.build(prefix, key, result)));
  }

  private note(step: Step, text: string): Slot {
    this.key += `${text};`;
    return this.steps.push(step) - 1;
  }

  private build(prefix: string, key: string, result: Slot): Module {
    const body = new Module(`${prefix}_${digest(key).replace(/\W/g, "").slice(0, 8)}`);
    const b = new Builder(body);
    const values: Instruction[] = [];
    let parameters = 0;
    for (const step of this.steps) {
      if (step.kind === "constant") values.push(b.scalar(step.type, step.value));
      else if (step.kind === "apply") {
        const args = step.args.map((slot) => values[slot]);
        values.push(body.addInstruction(step.op, args));
      } else values.push(body.addParameter(`x${parameters++}`, new Shape(step.type)));
    }
    body.addReturn([values[result]]);
    return body;
  }
}

/** An instruction of a body that computes something. */
function isStep(ins: Instruction): boolean {
  return ins.inputs.length > 0 && !ins.is(returnOp);
}

function intern(key: string, build: () => Module): Module {
  const known = recent.get(key);
  // A user may have edited a body that a pass handed out.
  const body = known && known.version === known.body.version ? known.body : build();
  recent.delete(key);
  recent.set(key, { body, version: body.version });
  if (recent.size > MOST_BODIES) recent.delete(recent.keys().next().value as string);
  return body;
}
