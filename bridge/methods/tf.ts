import type { Program } from "../../core/api/program.ts";
import { parseTf, type TfOptions } from "../../core/api/tf.ts";
import { UnreadableGraph } from "../../core/import/tf/file/read.ts";
import { withContext } from "../../core/util/errors.ts";
import * as is from "../kinds.ts";
import { type Methods, method } from "../method.ts";

const isTfOptions = is.options<TfOptions>({
  isNhwc: is.boolean,
  batchSize: is.count,
  mapInputDims: is.mapOf(is.counts),
  outputNames: is.strings,
});

/** Scripts know a missing or corrupt graph by MIGraphX's words for it. */
function parse(file: string, options: TfOptions): Program {
  try {
    return parseTf(file, options);
  } catch (error) {
    const { cause } = error as Error;
    if (!(cause instanceof UnreadableGraph)) throw error;
    throw withContext(`Failed reading tf file: ${file}`, cause);
  }
}

export const tfMethods: Methods = {
  parseTf: method([is.systemString, isTfOptions], (_, file, options) => parse(file, options)),
};
