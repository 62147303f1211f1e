/** Decides which of a graph's nodes may be quantized. */
import type { GraphProto, NodeProto } from "../../import/onnx/file/proto.ts";
import { fail } from "../../util/errors.ts";
import type { CalibrationTable } from "../calibration/table.ts";
import { nameOf } from "./editor.ts";
import type { Settings } from "./options.ts";

export function selectNodes(
  graph: GraphProto,
  table: CalibrationTable,
  { opTypesToQuantize, opTypesToExclude, nodesToQuantize, nodesToExclude }: Settings,
): NodeProto[] {
  const names = new Set(graph.node.flatMap((node) => [node.name, nameOf(node)]));
  const unknown = [...nodesToQuantize, ...nodesToExclude].filter((name) => !names.has(name));
  if (unknown.length > 0) fail(`The model has no node named ${unknown.join(", ")}`);
  const softmaxes = graph.node.filter(({ opType }) => opType === "Softmax");
  const scores = new Set(softmaxes.map(({ input }) => input[0]));

  const isWanted = (node: NodeProto): boolean =>
    (node.domain === "" || node.domain === "ai.onnx") &&
    opTypesToQuantize.includes(node.opType) &&
    !opTypesToExclude.includes(node.opType) &&
    (nodesToQuantize.length === 0 || nodesToQuantize.includes(nameOf(node))) &&
    !nodesToExclude.includes(nameOf(node));

  // A mask may be a mere -10000, or may not have masked anything during calibration.
  const handlesMask = ({ opType, input, output }: NodeProto): boolean =>
    input.some((name) => table.masked.has(name)) || (opType === "Add" && scores.has(output[0]));

  return graph.node.filter((node) => isWanted(node) && !handlesMask(node));
}
