/** What a step of a `gpu` schedule does. A buffer may have memory on both sides. */
import type { Argument } from "../../ir/argument.ts";
import type { Schedule, Step } from "../lowering/schedule.ts";
import type { Tensor } from "../lowering/tensor.ts";
import { deviceBytes } from "./device/words.ts";
import type { Kernel } from "./wgsl/shader.ts";

export interface HostTask {
  readonly kind: "host";
  /** It fills the step's outputs. */
  run(inputs: Argument[], outputs: Argument[]): void;
}

export type Task =
  | { readonly kind: "launch"; readonly kernel: Kernel; readonly flops?: number }
  | HostTask
  | { readonly kind: "upload" | "download" };

export type GpuStep = Step<Task>;

/** Throws the error for an index that a kernel found to be out of range. */
export type Fault = (index: number) => void;

export interface GpuSchedule extends Schedule<Task> {
  /** A kernel reports a fault by its number here, counted from 1. */
  readonly faults: readonly Fault[];
}

/** The size on the device of the whole buffer that `tensor` views. */
export function bufferBytes({ buffer, shape }: Tensor): number {
  return deviceBytes(shape.type, buffer.bytes / shape.typeSize);
}
