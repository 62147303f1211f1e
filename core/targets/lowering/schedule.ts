import type { Module } from "../../ir/module.ts";
import type { Details } from "../describe.ts";
import type { Tensor } from "./tensor.ts";

/** One kernel launch. `K` is what the target needs to make it. */
export interface Step<K> {
  /** How it prints: `cpu::gemm`. */
  readonly name: string;
  readonly details?: () => Details;
  readonly modules?: readonly Module[];
  /** Names the instruction, for a kernel that can refuse its data. */
  readonly origin?: string;
  readonly inputs: readonly Tensor[];
  readonly outputs: readonly Tensor[];
  /** Inputs whose memory the first output may take, since each element is read before written. */
  readonly overwritable?: readonly Tensor[];
  readonly kernel: K;
}

/** A lowered module: a flat list of launches. */
export interface Schedule<K> {
  readonly name: string;
  readonly parameterNames: readonly string[];
  /** Standard, like the results. */
  readonly parameters: readonly Tensor[];
  readonly steps: readonly Step<K>[];
  readonly results: readonly Tensor[];
}
