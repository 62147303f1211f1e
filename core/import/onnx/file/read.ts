/** From bytes to ONNX's messages, with a plain account of what is wrong when that fails. */
import { fail, messageOf } from "../../../util/errors.ts";
import { describeLookalike } from "../../shared/reader/lookalikes.ts";
import { type ByteSource, WireReader } from "../../shared/reader/wire.ts";
import { decodeModel, type GraphProto, type ModelProto } from "./proto.ts";
import { skimModel } from "./skim.ts";

const GRAPH_FIELD = 7;

export type Model = ModelProto & { graph: GraphProto };

/** With `skim`, large tensors stay where they are, as external data in the model's own file. */
export function readModel(source: ByteSource, skim: boolean): Model {
  let cause: string;
  try {
    cause = describeTruncation(source) ?? "";
    if (!cause) {
      const model = decodeModel(skim ? skimModel(source) : source.read(0, source.size));
      if (model.graph) return model as Model;
      cause = "it is not an ONNX model, or it is cut short: it holds no graph";
    }
  } catch (error) {
    cause = `it is not an ONNX model, or it is damaged (${messageOf(error)})`;
  }
  return fail(describeLookalike(source) ?? cause);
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
