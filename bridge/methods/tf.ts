import type { Program } from "../../core/api/program.ts";
import { parseTf, type TfOptions } from "../../core/api/tf.ts";
import { UnreadableGraph } from "../../core/import/tf/file/read.ts";
import { withContext } from "../../core/util/errors.ts";
import type { Methods } from "../method.ts";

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
  parseTf: (_, file: string, options: TfOptions) => parse(file, options),
};
