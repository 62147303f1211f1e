/** Says what a file is, when it is one of those that people mistake for a model. */
import type { ByteSource } from "./wire.ts";

/** Patterns for a file's first bytes, read as Latin-1, each with what to tell the user. */
export type Lookalikes = readonly (readonly [RegExp, string])[];

const HEAD_BYTES = 256;

const EXPORT_IT = "export the model to ONNX, for instance with torch.onnx.export";

const LOOKALIKES: Lookalikes = [
  [/^$/, "it is empty: download or export it again"],
  [
    /^(\xef\xbb\xbf)?version https:\/\/git-lfs/,
    "it is a Git LFS pointer, not the file itself: run `git lfs pull`",
  ],
  [
    /^(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml|!--)/i,
    "it is an HTML or XML page, probably from a failed download: use the link to the raw file",
  ],
  [
    /^PK.{28}[^/]*\/(data\.pkl|\.format_version|version|byteorder|data\/)/s,
    `it is a PyTorch checkpoint: ${EXPORT_IT}`,
  ],
  [/^PK\cC\cD/, `it is a zip archive: unpack it, or if it is a PyTorch checkpoint, ${EXPORT_IT}`],
  [/^\x80[\cB-\cE]/, `it is a Python pickle, such as a PyTorch checkpoint: ${EXPORT_IT}`],
  [/^.{4}\0{4}\{\s*"/s, `it is a safetensors file, which has weights but no graph: ${EXPORT_IT}`],
  [/^.{4}ORTM/s, "it is in ONNX Runtime's .ort format: use the .onnx file that it was made from"],
  [/^.{4}TFL3/s, "it is a TensorFlow Lite model: convert it to ONNX"],
  [/^GGUF/, "it is a GGUF file: use an ONNX export of the model"],
  [/^\x89HDF/, "it is an HDF5 file, such as a Keras model: convert it to ONNX"],
  [/^[^ -~]\x8b\cH/, "it is compressed with gzip: unpack it first"],
  [/^(\xef\xbb\xbf)?\s*\{\s*"/, "it is JSON text, and only ONNX's binary format is read"],
];

/** A format's `own` patterns come ahead of the common ones. */
export function describeLookalike(source: ByteSource, own: Lookalikes = []): string | undefined {
  const head = String.fromCharCode(...source.read(0, Math.min(source.size, HEAD_BYTES)));
  return [...own, ...LOOKALIKES].find(([pattern]) => pattern.test(head))?.[1];
}
