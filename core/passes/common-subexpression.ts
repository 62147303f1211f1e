import type { Instruction } from "../ir/instruction.ts";
import { sameList } from "../util/lists.ts";
import { eliminateDeadCode } from "./dead-code.ts";
import type { Pass } from "./pass.ts";

/** Merges instructions that apply one operation to the same values. Equal constants are the same. */
export const eliminateCommonSubexpression: Pass = {
  name: "eliminate_common_subexpression",
  apply(module, context) {
    const known = new Map<string, Instruction>();
    // Most instructions are some value's only user. They need no key until that changes.
    const unkeyed = new Set<Instruction>();
    for (const ins of module) {
      if (ins.inputs.length === 0 || ins === module.last || !isPure(ins)) continue;
      if (ins.inputs.some((input) => !input.literal && input.outputs.length === 1)) {
        unkeyed.add(ins);
        continue;
      }
      const key = keyOf(ins);
      const twin = known.get(key);
      if (!twin || !sameList(twin.modules, ins.modules)) {
        known.set(key, ins);
        continue;
      }
      const [user] = twin.outputs;
      if (twin.outputs.length === 1 && unkeyed.delete(user)) known.set(keyOf(user), user);
      module.replaceUses(ins, twin);
      context.onRewrite?.("merge-duplicates", ins, twin);
    }
    eliminateDeadCode(module);
  },
};

/** Control flow, and an operator that is not expanded yet, may hide a random one. */
function isPure({ op: { def }, shape }: Instruction): boolean {
  return !def.impure && !def.control && !shape.dynamic;
}

function keyOf(ins: Instruction): string {
  let key = ins.normalized.key;
  for (const input of ins.inputs) key += ` ${input.literal?.key ?? input.id}`;
  return key;
}
