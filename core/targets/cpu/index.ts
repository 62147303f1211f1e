import { optimizations } from "../../passes/pipeline.ts";
import { refTarget } from "../ref/index.ts";
import type { Target } from "../target.ts";

/** Runs the optimised module on the reference loops. */
export const cpuTarget: Target = {
  name: "cpu",
  open: async (options) => ({ ...(await refTarget.open(options)), passes: optimizations() }),
};
