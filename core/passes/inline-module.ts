/** Specialising decides an imported `If` by itself. This is for an `if` that was built by hand. */
import { returnOp } from "../ir/builtins.ts";
import type { Instruction } from "../ir/instruction.ts";
import * as ops from "../ops/index.ts";
import * as m from "./rewrite/pattern.ts";
import { rule, rulePass } from "./rewrite/rule.ts";
import { scalarOf } from "./values.ts";

/** if(constant) => the branch that it takes */
export const inlineIf = rule("inline-if", m.op(ops.ifOp).as("choice"), ({ choice }, b) => {
  const [condition, ...args] = choice.inputs;
  const value = condition.shape.elements === 1 ? scalarOf(condition) : undefined;
  if (value === undefined) return;
  const branch = choice.modules[Number(value) !== 0 ? 0 : 1];
  // Control flow within the branch may refer to the instructions that are about to be copied.
  if (branch.instructions().some((ins) => ins.op.def.control || ins.shape.dynamic)) return;

  const names = [...new Set(choice.modules.flatMap((it) => it.parameterNames))].sort();
  if (names.length > args.length) return;
  const copies = new Map(names.map((name, i) => [branch.getParameter(name), args[i]]));
  const copyOf = (ins: Instruction): Instruction => copies.get(ins) ?? ins;
  for (const ins of branch) {
    if (copies.has(ins) || ins.is(returnOp)) continue;
    if (ins.literal) copies.set(ins, b.literal(ins.literal));
    else copies.set(ins, b.call(ins.op, ins.inputs.map(copyOf), ins.modules));
  }
  return b.tuple(branch.results.map(copyOf));
});

/** (x, y)[0] => x */
export const unpackTuple = rule(
  "unpack-tuple",
  m.op(ops.getTupleElem, m.op(ops.makeTuple).as("tuple")).as("element"),
  ({ tuple, element }) => tuple.inputs[element.attrs.index],
);

export const inlineModule = rulePass("inline_module", [inlineIf, unpackTuple]);
