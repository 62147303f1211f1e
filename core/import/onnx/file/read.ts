/** From bytes to ONNX's messages, with a plain account of what is wrong when that fails. */
import { fail, messageOf } from "../../../util/errors.ts";
import { describeLookalike, type Lookalikes } from "../../shared/reader/lookalikes.ts";
import { type ByteSource, WireReader } from "../../shared/reader/wire.ts";
import { decodeModel, type GraphProto, type ModelProto } from "./proto.ts";
import { skimModel } from "./skim.ts";

const GRAPH_FIELD = 7;

const AGAIN = "download or export it again";

const OTHER_FORMATS: Lookalikes = [
  [
    /^(\xef\xbb\xbf)?\s*<?\s*ir_version\s*:/,
    "it is an ONNX model as text: load it with the onnx package, and save it as binary",
  ],
  // A node, whose name is followed by its operator.
  [
    /^\n.{1,5}\n.{2,130}?\cR.(Placeholder|Const)/s,
    "it seems to be a TensorFlow graph: read it with parse_tf",
  ],
];

export type Model = ModelProto & { graph: GraphProto };

/** With `skim`, large tensors stay where they are, as external data in the model's own file. */
export function readModel(source: ByteSource, skim: boolean): Model {
  let cause: string;
  try {
    cause = describeTruncation(source) ?? "";
    if (!cause) {
      const model = decodeModel(skim ? skimModel(source) : source.read(0, source.size));
      if (model.graph) return model as Model;
      cause = `it holds no graph, so it is not an ONNX model, or it is cut short: ${AGAIN}`;
    }
  } catch (error) {
    cause = `it is not an ONNX model, or it is damaged (${messageOf(error)}): ${AGAIN}`;
  }
  return fail(describeLookalike(source, OTHER_FORMATS) ?? cause);
}

function describeTruncation(source: ByteSource): string | undefined {
  const reader = new WireReader(source);
  let sawGraph = false;
  for (let at = 0; at < source.size; ) {
    const { number, end } = reader.fieldAt(at);
    sawGraph ||= number === GRAPH_FIELD;
    if (end > source.size) {
      const sizes = `it has ${source.size} bytes of at least ${end}`;
      return sawGraph ? `it is truncated: ${sizes}; download it again` : fail(sizes);
    }
    at = end;
  }
  return undefined;
}
