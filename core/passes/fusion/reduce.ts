/** Gathers reductions over the same rows, and the elementwise work around them, into one kernel. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { type AnyOperator, Operation } from "../../ir/operation.ts";
import { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { memo, sameList } from "../../util/lists.ts";
import type { Pass, PassContext } from "../pass.ts";
import { replace } from "../rewrite/replace.ts";
import { isElementwise, isScalar, isView } from "../values.ts";
import { BodyWriter } from "./body-writer.ts";
import { findEpilogues } from "./epilogues.ts";
import { type Group, growGroup } from "./group.ts";
import { isReduce, type RowValue, sameRows, traceRows } from "./rows.ts";

export const fuseReduce: Pass = {
  name: "fuse_reduce",
  apply(module, context) {
    if (module.instructions().some(isReduce)) new ReduceFusion(module).run(context);
  },
};

class ReduceFusion {
  private readonly epilogues: ReadonlySet<Instruction>;
  private readonly traced: Map<Instruction, RowValue>;

  constructor(private readonly module: Module) {
    this.epilogues = findEpilogues(module);
    this.traced = traceRows(module, this.epilogues);
  }

  run(context: PassContext): void {
    for (const [root, value] of [...this.traced].reverse()) {
      if (root.module !== this.module || isView(root)) continue;
      const group = this.groupAt(root, value);
      if (group) replace("fuse-reduce", root, this.fuse(group, root, value), context);
    }
  }

  private groupAt(root: Instruction, { rows }: RowValue): Group | undefined {
    const admits = (ins: Instruction): boolean => {
      const value = this.traced.get(ins);
      if (value) return sameRows(value.rows, rows);
      return isElementwise(ins) && !this.epilogues.has(ins) && sameList(ins.lens, rows.lens);
    };
    while (this.traced.has(root)) {
      const group = growGroup(root, admits);
      if (this.dropStrays(group)) continue;
      if (group.members.some(isReduce)) return group;
      // Their reductions are used elsewhere too, so they are plain elementwise work after all.
      for (const member of group.members) this.traced.delete(member);
    }
    return undefined;
  }

  /**
   * Work done once for each row belongs in a group only if all that it reads was reduced there.
   * Otherwise it would be repeated for each element. Returns whether there was any such work.
   */
  private dropStrays({ members, inputs }: Group): boolean {
    const isOwn = (input: Instruction): boolean =>
      isScalar(input) || (!inputs.has(input) && this.traced.get(input)?.perRow === true);
    let dropped = false;
    for (const member of members) {
      const readsRows = isView(member) || (this.traced.get(member)?.perRow && !isReduce(member));
      if (!readsRows || member.inputs.every(isOwn)) continue;
      this.traced.delete(member);
      dropped = true;
    }
    return dropped;
  }

  private fuse(group: Group, root: Instruction, { rows, perRow }: RowValue): Instruction {
    const writer = new BodyWriter();
    for (const member of group.members) {
      if (isElementwise(member)) {
        writer.copy(member);
        continue;
      }
      const [input] = member.inputs;
      // A constant that is reduced stays an input, for the sake of its lengths.
      const slot = isScalar(input) ? writer.parameter(input) : writer.read(input);
      if (isView(member)) writer.bind(member, slot);
      else writer.bind(member, writer.apply(withoutAxes(member), slot));
    }
    const body = writer.finish("reduce", writer.read(root), this.module);
    const b = new Builder(this.module, root);
    const inputs = writer.inputs.map((input) => b.broadcast(input, rows.lens));
    const fused = b.call(ops.fusedReduce({ axes: rows.axes }), inputs, [body]);
    return perRow ? b.reshape(fused, root.lens) : b.broadcast(fused, root.lens);
  }
}

const bareReductions = new Map<AnyOperator, Operation>();

function withoutAxes({ op: { def } }: Instruction): Operation {
  return memo(bareReductions, def, () => new Operation(def, { axes: [] }));
}
