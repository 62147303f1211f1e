/** All that Python can ask for. The bridge evaluates no code that it is sent. */
import type { Methods } from "../method.ts";
import { argumentMethods } from "./arguments.ts";
import { gpuMethods } from "./gpu.ts";
import { graphMethods } from "./graph.ts";
import { onnxMethods } from "./onnx.ts";
import { processMethods } from "./process.ts";
import { programMethods } from "./program.ts";
import { qdqMethods } from "./qdq.ts";
import { quantizationMethods } from "./quantization.ts";
import { storageMethods } from "./storage.ts";
import { tfMethods } from "./tf.ts";

export const METHODS: Methods = {
  ...argumentMethods,
  ...gpuMethods,
  ...graphMethods,
  ...onnxMethods,
  ...processMethods,
  ...programMethods,
  ...qdqMethods,
  ...quantizationMethods,
  ...storageMethods,
  ...tfMethods,
};
