import type { Fold } from "../../../../ops/reduce/folds.ts";
import { ceilDiv } from "../../../../util/lists.ts";
import type { Rule } from "../../../lowering/lowering.ts";
import type { CpuLowering } from "../../lowering.ts";
import { gapless } from "../layouts.ts";
import { itemsFor, partSize } from "../work.ts";
import { FOLD_CODES, NUMBER_TYPES } from "./folds.ts";
import { byElements, byTuples, canLocate, emitPositions, type Scheme } from "./positions.ts";

function scatterRule(scheme: Scheme, fold: Fold | undefined): Rule<CpuLowering> {
  return (ins, l) => {
    const type = fold ? NUMBER_TYPES[ins.type] : 0;
    if (type === undefined || !canLocate(ins)) return undefined;
    const addressing = scheme(ins);
    const [data, indices, given] = l.inputsOf(ins);
    const used = scheme === byElements ? given.view(given.shape.cropped(indices.lens)) : given;
    const updates = gapless(l, used);
    const positions = emitPositions(l, ins, addressing);
    const output = l.output(ins);
    l.copy(data, output);

    const [count] = positions.lens;
    const rows = ins.shape.elements / addressing.inner;
    const rowBytes = addressing.inner * ins.shape.typeSize;
    // Every item reads all the positions, so more items than threads would only add work.
    const parts = Math.min(itemsFor(l.machine, (count * rowBytes) / 8), l.machine.threads);
    const rowsPerItem = partSize(rows, parts);
    const combination = { folds: fold !== undefined, how: FOLD_CODES[fold ?? "sum"], type };
    l.emit({
      name: `cpu::${ins.name}`,
      inputs: [output, positions, updates],
      outputs: [output],
      kernel: {
        function: "scatter",
        parameters: { output, positions, updates, count, rowBytes, rowsPerItem, ...combination },
        items: ceilDiv(rows, rowsPerItem),
      },
    });
    return output;
  };
}

const SCATTER_FOLDS = { none: undefined, add: "sum", mul: "prod", min: "min", max: "max" } as const;

export const SCATTER_RULES = Object.entries(SCATTER_FOLDS).flatMap(
  ([suffix, fold]): [string, Rule<CpuLowering>][] => [
    [`scatter_${suffix}`, scatterRule(byElements, fold)],
    [`scatternd_${suffix}`, scatterRule(byTuples, fold)],
  ],
);
