import type { ScanAttrs } from "../../../../ops/index.ts";
import type { Rule } from "../../../lowering/lowering.ts";
import type { CpuLowering } from "../../lowering.ts";
import { gaplessOutput } from "../layouts.ts";
import { FOLD_CODES, NUMBER_TYPES } from "./folds.ts";
import { shareLines, splitAlong } from "./lines.ts";

export function scanRule(fold: "sum" | "prod"): Rule<CpuLowering> {
  return (ins, l) => {
    const { axis, exclusive, reverse } = ins.attrs as ScanAttrs;
    const type = NUMBER_TYPES[ins.type];
    if (type === undefined) return undefined;
    const split = splitAlong(l, l.tensor(ins.inputs[0]), axis);
    const { input, order } = split;
    const output = gaplessOutput(l, ins, order);
    const { lines, items } = shareLines(l, split, 1.5);
    const parameters = { output, input, lines, type, how: FOLD_CODES[fold], exclusive, reverse };
    l.emit({
      name: `cpu::${ins.name}`,
      details: () => ({ axis }),
      inputs: [input],
      outputs: [output],
      overwritable: [input],
      kernel: { function: "scan", parameters, items },
    });
    return output;
  };
}
