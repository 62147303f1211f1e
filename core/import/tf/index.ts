/** Reads TensorFlow's frozen graphs. */

import type { Lens } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { asBoolean, asFields, asList, asString } from "../../util/untrusted.ts";
import { expandIfStatic, type ImportedModel } from "../shared/reader/scope.ts";
import { buildModule } from "./build.ts";
import type { GraphDef } from "./file/proto.ts";
import { inlineCalls } from "./functions.ts";
import { graphOf } from "./graph.ts";
import { selectNodes } from "./select.ts";

export interface TfOptions {
  /** Whether inputs and outputs of rank 4 are NCHW in the program, and NHWC in the graph. Default: true. */
  readonly isNhwc?: boolean;
  /** The length that open axes are reported at. They still take any length. Default: 1. */
  readonly batchSize?: number;
  /** Whole shapes, as the program takes them. An inner node that is named becomes a parameter. */
  readonly mapInputDims?: Readonly<Record<string, Lens>>;
  /** By default, the nodes that nothing consumes, sorted by name. */
  readonly outputNames?: readonly string[];
}

export function importGraph(definition: GraphDef, options: TfOptions): ImportedModel {
  const { isNhwc, batchSize, mapInputDims, outputNames: named } = checkedOptions(options);
  const graph = graphOf(inlineCalls(definition));
  const selection = selectNodes(graph, mapInputDims, named);
  const producer = definition.versions?.producer ?? 0;
  const module = buildModule(graph, selection, { isNhwc, batchSize, producer });
  return { module: expandIfStatic(module), outputNames: selection.outputNames };
}

function checkedOptions(options: TfOptions): Required<TfOptions> {
  const { isNhwc = true, batchSize = 1, mapInputDims = {}, outputNames = [] } = options;
  if (!Number.isSafeInteger(batchSize) || batchSize < 1) {
    fail(`batch_size must be a length, but is ${batchSize}`);
  }
  for (const [name, lens] of Object.entries(asFields(mapInputDims, "map_input_dims"))) {
    asList(lens, `the shape of "${name}"`);
  }
  return {
    isNhwc: asBoolean(isNhwc, "is_nhwc"),
    batchSize,
    mapInputDims,
    outputNames: asList(outputNames, "output_names").map((it) => asString(it, "an output's name")),
  };
}
