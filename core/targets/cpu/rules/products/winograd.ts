/** Winograd convolution, for constant weights and a stride and dilation of 1. */

import type { Instruction } from "../../../../ir/instruction.ts";
import { Literal } from "../../../../ir/literal.ts";
import { Shape } from "../../../../ir/shape.ts";
import type { Window } from "../../../../ops/nn/window.ts";
import { ceilDiv, clamp, product, range, roundUp } from "../../../../util/lists.ts";
import type { Epilogue } from "../../../lowering/epilogue.ts";
import { Tensor } from "../../../lowering/tensor.ts";
import { precomputed } from "../../engine/precompute.ts";
import type { Launch } from "../../kernel.ts";
import type { CpuLowering } from "../../lowering.ts";
import type { Machine } from "../../machine.ts";
import { STORE_SUMS } from "../../tiles/epilogue.ts";
import {
  inputTransformTile,
  outputTransformTile,
  type WinogradShape,
} from "../../tiles/winograd.ts";
import { winogradTransforms } from "../../tiles/winograd-matrices.ts";
import { gapless } from "../layouts.ts";
import { partSize } from "../work.ts";
import {
  asImage,
  bindImageResults,
  type ImageResults,
  imageStrides,
  PIXEL_AXES,
  pixelLoops,
} from "./image-product.ts";
import { tableLayout } from "./launch.ts";
import { type Block, blockFor, describeBlock, tilingFields } from "./tiling.ts";
import { windowFields } from "./window.ts";
import { patchCount, patchSizes } from "./winograd-choice.ts";

export function lowerWinograd(
  ins: Instruction,
  { window, shape, problem }: { window: Window; shape: WinogradShape; problem: () => string },
  epilogue: Epilogue,
  l: CpuLowering,
): Tensor {
  const [image, w] = l.inputsOf(ins);
  const { machine } = l;
  const block = evenBlock(blockFor(machine.isa, ins.lens[1]), patchCount(ins.lens, shape));
  const x = asImage(l, image);
  const weights = transformedWeights(gapless(l, w), shape, block);
  const results = bindImageResults(l, ins, epilogue, PIXEL_AXES);
  l.emit({
    name: "cpu::winograd_convolution",
    details: () => ({
      outputs: shape.outputs.join("x"),
      tile: describeBlock(machine.isa, block),
      problem: problem(),
    }),
    modules: epilogue.modules,
    inputs: [x, weights, ...results.tensors],
    outputs: [results.output],
    kernel: winogradLaunch(machine, { shape, block, window, x, weights, results }),
  });
  return results.output;
}

/** Patches are padded to whole blocks, so a lower block may waste less. */
function evenBlock(block: Block, patches: number): Block {
  const cost = (rows: number): number => roundUp(patches, rows) * (1 + 0.5 / rows);
  const heights = range(Math.max(block.rows - 2, 3), block.rows + 1);
  return {
    ...block,
    rows: heights.reduce((best, rows) => (cost(rows) <= cost(best) ? rows : best)),
  };
}

/** As [panels, planes, channels, width]. */
function transformedWeights(weights: Tensor, shape: WinogradShape, { width }: Block): Tensor {
  const [filters, channels] = weights.lens;
  const [planes, taps] = [product(patchSizes(shape)), product(shape.taps)];
  const panels = ceilDiv(filters, width);
  const key = `winograd ${shape.outputs} ${width} ${weights.literal?.key}`;
  return precomputed(new Shape("float_type", [panels, planes, channels, width]), key, (output) => {
    const [down, along] = shape.outputs.map(
      (it, i) => winogradTransforms(it, shape.taps[i]).weights,
    );
    const factors = down.flatMap((a) =>
      along.flatMap((b) => a.flatMap((u) => b.map((v) => u * v))),
    );
    const transform = Tensor.ofLiteral(
      Literal.from(new Shape("float_type", [planes, taps]), factors),
    );
    return {
      function: "packWinograd",
      parameters: { output, weights, transform, filters, channels, taps, planes, width },
      items: panels,
      scratchBytes: 4 * taps * width,
    };
  });
}

interface Winograd {
  readonly shape: WinogradShape;
  readonly block: Block;
  readonly window: Window;
  readonly x: Tensor;
  readonly weights: Tensor;
  readonly results: ImageResults;
}

interface Sharing {
  readonly patchesPerItem: number;
  readonly panelsPerItem: number;
}

/** Each band streams all of its weights, so bands are as large as the cache allows. */
function sharing(machine: Machine, { block, weights }: Winograd, patches: number): Sharing {
  const { threads, cacheBytes } = machine;
  const [panels, planes, channels] = weights.lens;
  const fitting = cacheBytes / 2 / (4 * planes * (channels + block.width));
  const bands = ceilDiv(patches, clamp(fitting, 5 * block.rows, 12 * block.rows));
  const byPanels = panels >= threads && bands < 2 * threads && weights.shape.bytes > cacheBytes;
  if (byPanels) return { patchesPerItem: partSize(patches, bands, block.rows), panelsPerItem: 1 };
  const patchesPerItem = partSize(patches, roundUp(bands, threads), block.rows);
  return { patchesPerItem, panelsPerItem: panels };
}

function winogradLaunch(machine: Machine, problem: Winograd): Launch {
  const { shape, block, window, x, weights, results } = problem;
  const { isa } = machine;
  const [images, filters, height, width] = results.output.lens;
  const [panels, planes, channels] = weights.lens;
  const grid = window.output.map((len, axis) => ceilDiv(len, shape.outputs[axis]));
  const patches = images * product(grid);
  const shared = sharing(machine, problem, patches);
  const band = shared.patchesPerItem;

  // An odd number of cache lines from plane to plane keeps a patch's planes in different sets.
  const planeStride = (rowBytes: number): number => roundUp(band * rowBytes, 128) + 64;
  const patchBytes = 4 * roundUp(channels, isa.lanes);
  const [inputPlaneStride, outputPlaneStride] = [patchBytes, 4 * block.width].map(planeStride);
  const table = tableLayout(planes, band);
  const patchTableAt = table.bytes;
  const outputTableAt = patchTableAt + roundUp(4 * band, 64);
  const inputPlanesAt = outputTableAt + roundUp(4 * band * product(shape.outputs), 64);
  const outputPlanesAt = inputPlanesAt + planes * inputPlaneStride;

  const products = { inner: "gemm", blocked: false, planes: true, epilogue: STORE_SUMS } as const;
  return {
    function: "winograd",
    parameters: {
      inputTransform: inputTransformTile(shape, channels % isa.lanes !== 0),
      tiling: tilingFields(isa, block, roundUp(patches, block.rows), filters, products, {
        padded: true,
        streamedBand: band,
      }),
      outputTransform: outputTransformTile(shape, filters % isa.lanes !== 0, results.spec),
      input: x,
      weights,
      loops: pixelLoops(results),
      window: windowFields({
        window: { ...window, output: grid, kernel: patchSizes(shape), stride: shape.outputs },
        strides: imageStrides(x),
        padding: { word: 0, bytes: patchBytes },
      }),
      patches,
      channels,
      height,
      width,
      ...shared,
      tableStride: table.stride,
      patchBytes,
      inputPlaneStride,
      outputPlaneStride,
      patchTableAt,
      outputTableAt,
      inputPlanesAt,
      outputPlanesAt,
    },
    items: ceilDiv(patches, band) * ceilDiv(panels, shared.panelsPerItem),
    scratchBytes: outputPlanesAt + planes * outputPlaneStride,
    flops: 2 * results.output.shape.elements * channels * product(shape.taps),
  };
}
