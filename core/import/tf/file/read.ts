/** From a file to a GraphDef, with a plain account of what the file is when it is not one. */
import { HeldFile } from "../../../platform/held-file.ts";
import { pathInside } from "../../../platform/paths.ts";
import { fail, MigraphxError, messageOf } from "../../../util/errors.ts";
import { describeLookalike, type Lookalikes } from "../../shared/reader/lookalikes.ts";
import { type ByteSource, WireReader } from "../../shared/reader/wire.ts";
import { type GraphDef, graphDefType } from "./proto.ts";

/** The file is missing, damaged or of another kind, as opposed to a graph that we cannot run. */
export class UnreadableGraph extends MigraphxError {}

const NODE_FIELD = 1;

/** Protobuf's own limit. */
const LARGEST_GRAPH = 2 ** 31 - 1;

export const FREEZE_VARIABLES =
  "freeze it with tf.compat.v1.graph_util.convert_variables_to_constants";
const FREEZE_FUNCTION =
  "load it in TensorFlow, freeze its concrete function with convert_variables_to_constants_v2, " +
  "and write that with tf.io.write_graph(..., as_text=False)";

const SAVED_MODEL = `it is a SavedModel, not a frozen graph: ${FREEZE_FUNCTION}`;
const CHECKPOINT = `it is part of a checkpoint: restore that in TensorFlow, and ${FREEZE_VARIABLES}`;

const BY_NAME: readonly (readonly [RegExp, string])[] = [
  [/saved_model\.pbtxt$/, SAVED_MODEL],
  [/\.(ckpt(-\d+)?|index|meta|data-\d+-of-\d+)$/, CHECKPOINT],
];

const BY_CONTENT: Lookalikes = [
  // Schema version 1, then a meta graph that starts with its own description.
  [/^\cH\cA\cR[\x80-\xff]{0,4}[^\x80-\xff]\n/, SAVED_MODEL],
  [/^model_checkpoint_path:/, CHECKPOINT],
  [
    /^(\xef\xbb\xbf)?(\s|#[^\n]*\n)*(node|versions|library)\s*:?\s*\{/,
    "it is a text graph: parse it with google.protobuf.text_format, and write it with " +
      "tf.io.write_graph(..., as_text=False)",
  ],
  [/^(\x89HDF|PK.{28}(metadata|config)\.json)/s, `it is a Keras model: ${FREEZE_FUNCTION}`],
  [/^.{4}TFL3/s, "it is a TensorFlow Lite model: convert it to ONNX with tf2onnx's --tflite"],
  [/^(\xef\xbb\xbf)?\s*\{\s*"/, "it is JSON text, and only a binary frozen graph is read"],
  [/^\cH[\cC-\cT][\cR\cZ:]/, "it seems to be an ONNX model: read it with parse_onnx"],
];

export function readGraphFile(path: string): GraphDef {
  let file: HeldFile | undefined;
  try {
    file = new HeldFile(path);
    return readGraph(file, path);
  } catch (error) {
    throw new UnreadableGraph(!file && holdsSavedModel(path) ? SAVED_MODEL : messageOf(error));
  } finally {
    file?.close();
  }
}

function holdsSavedModel(folder: string): boolean {
  try {
    new HeldFile(pathInside(folder, "saved_model.pb")).close();
    return true;
  } catch {
    return false;
  }
}

function readGraph(source: ByteSource, path: string): GraphDef {
  try {
    return decode(source);
  } catch (error) {
    const byName = BY_NAME.find(([pattern]) => pattern.test(path))?.[1];
    const damaged = `it is not a frozen graph, or it is damaged (${messageOf(error)})`;
    return fail(describeLookalike(source, BY_CONTENT) ?? byName ?? damaged);
  }
}

function decode(source: ByteSource): GraphDef {
  if (source.size > LARGEST_GRAPH) fail("a graph cannot be larger than 2 GiB");
  // Walking the fields first refuses most other files without loading them.
  const reader = new WireReader(source);
  for (let at = 0; at < source.size; ) {
    const { number, delimited, end } = reader.fieldAt(at);
    if (number === NODE_FIELD && !delimited) fail("it does not start with a node");
    if (end > source.size) fail(`it is cut short, at ${source.size} bytes of at least ${end}`);
    at = end;
  }
  const graph = graphDefType().decode(source.read(0, source.size)) as unknown as GraphDef;
  if (graph.node.length === 0) fail("it has no nodes");
  if (graph.node.some(({ name, op }) => !name || !op)) fail("a node lacks its name or operator");
  return graph;
}
