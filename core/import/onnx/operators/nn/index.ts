import type { OperatorTable } from "../../../node.ts";
import { attentionOperators } from "./attention.ts";
import { contribAttentionOperators } from "./contrib-attention.ts";
import { contribFusedOperators } from "./contrib-fused.ts";
import { convolutionOperators } from "./convolution.ts";
import { linearOperators } from "./linear.ts";
import { lossOperators } from "./losses.ts";
import { normalizationOperators } from "./normalization.ts";
import { poolingOperators } from "./pooling.ts";
import { recurrentOperators } from "./recurrent.ts";
import { resizeOperators } from "./resize.ts";
import { rotaryOperators } from "./rotary.ts";
import { samplingOperators } from "./sampling.ts";
import { signalOperators } from "./signal.ts";

export const nnOperators: OperatorTable = {
  ...attentionOperators,
  ...contribAttentionOperators,
  ...contribFusedOperators,
  ...convolutionOperators,
  ...linearOperators,
  ...lossOperators,
  ...normalizationOperators,
  ...poolingOperators,
  ...recurrentOperators,
  ...resizeOperators,
  ...rotaryOperators,
  ...samplingOperators,
  ...signalOperators,
};
