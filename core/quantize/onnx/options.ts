import { fail } from "../../util/errors.ts";
import { checkSmooth, type Smooth } from "../smoothing.ts";

export interface QDQOptions {
  /** A scale for each output channel of the weights, as by default, or one for all. */
  readonly perChannel?: boolean;
  /** Keeps weights within ±64, for engines whose 8-bit kernels saturate. */
  readonly reduceRange?: boolean;
  readonly activationType?: "uint8_type" | "int8_type";
  readonly activationSymmetric?: boolean;
  /** By default Conv, ConvTranspose, Gemm and MatMul. */
  readonly opTypesToQuantize?: readonly string[];
  readonly opTypesToExclude?: readonly string[];
  /** If there are any, no other node is quantized. */
  readonly nodesToQuantize?: readonly string[];
  readonly nodesToExclude?: readonly string[];
  /** By op type: the weights' axis. For an operator without weights, -1 does its activations. */
  readonly perChannelAxes?: Readonly<Record<string, number>>;
  /** Leaves products of two activations in float, as by default. */
  readonly matMulConstBOnly?: boolean;
  /** Smooths the activations of MatMul. It is off by default. */
  readonly smooth?: Smooth;
}

export type Settings = Required<QDQOptions>;

export const PRODUCT_TYPES: readonly string[] = ["Conv", "ConvTranspose", "Gemm", "MatMul"];

export function settingsFrom(options: QDQOptions): Settings {
  const { activationType = "uint8_type", perChannelAxes = {} } = options;
  if (activationType !== "uint8_type" && activationType !== "int8_type") {
    fail(`Activations can be uint8_type or int8_type, not ${activationType}`);
  }
  for (const [opType, axis] of Object.entries(perChannelAxes)) {
    if (PRODUCT_TYPES.includes(opType) ? Number.isInteger(axis) : axis === -1) continue;
    fail(`${opType} cannot be quantized per channel on axis ${axis}: activations take only -1`);
  }
  return {
    perChannel: options.perChannel ?? true,
    reduceRange: options.reduceRange ?? false,
    activationType,
    activationSymmetric: options.activationSymmetric ?? false,
    opTypesToQuantize: options.opTypesToQuantize?.length
      ? options.opTypesToQuantize
      : PRODUCT_TYPES,
    opTypesToExclude: options.opTypesToExclude ?? [],
    nodesToQuantize: options.nodesToQuantize ?? [],
    nodesToExclude: options.nodesToExclude ?? [],
    perChannelAxes,
    matMulConstBOnly: options.matMulConstBOnly ?? true,
    smooth: checkSmooth(options.smooth ?? false),
  };
}
