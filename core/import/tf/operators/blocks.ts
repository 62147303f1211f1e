/** Operators that trade blocks of pixels for channels, or for items of the batch. */
import type { Lens } from "../../../ir/shape.ts";
import { checkedLens } from "../../../ops/movement/define.ts";
import { fail } from "../../../util/errors.ts";
import { braces, invertPermutation, permute, product, range, repeat } from "../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../node.ts";
import { depthToSpace, spaceToDepth } from "../../shared/layout.ts";
import { pad } from "../../shared/pad.ts";
import { onImage } from "./layout.ts";
import { lensInput, listInput, unzip } from "./operands.ts";

function blockwise(rearrange: typeof depthToSpace): OperatorImporter {
  return (node, b) =>
    onImage(node, b, node.input(0), 4, (x) => rearrange(b, x, node.number("block_size"), "DCR"));
}

/** The block's shape, and the margins of every axis as `pad` takes them. */
function blocksOf(node: ModelNode): { block: Lens; margins: Lens } {
  const { lens } = node.input(0);
  const block = lensInput(node, 1);
  const rest = lens.length - block.length - 1;
  if (rest < 0 || block.includes(0)) fail(`blocks of ${braces(block)} do not fit ${braces(lens)}`);
  const sides = unzip(checkedLens(listInput(node, 2, 2 * block.length)));
  return { block, margins: sides.flatMap((side) => [0, ...side, ...repeat(0, rest)]) };
}

/** The lengths [batch, row, row in block, ..., rest], and the order of those in the batched form. */
function splitAxes(batch: number, outer: Lens, block: Lens, rest: Lens): [Lens, Lens] {
  const lens = [batch, ...outer.flatMap((len, i) => [len, block[i]]), ...rest];
  if (!lens.every(Number.isInteger)) fail(`blocks of ${braces(block)} do not divide the input`);
  const [outside, inside] = unzip(range(1, 1 + 2 * block.length));
  return [lens, [...inside, 0, ...outside, ...range(1 + 2 * block.length, lens.length)]];
}

const spaceToBatch: OperatorImporter = (node, b) => {
  const { block, margins } = blocksOf(node);
  const x = pad(b, node.input(0), margins);
  const outer = block.map((size, i) => x.lens[i + 1] / size);
  const rest = x.lens.slice(block.length + 1);
  const [lens, order] = splitAxes(x.lens[0], outer, block, rest);
  const batched = b.transpose(b.reshape(x, lens), order);
  return b.reshape(batched, [x.lens[0] * product(block), ...outer, ...rest]);
};

const batchToSpace: OperatorImporter = (node, b) => {
  const { block, margins } = blocksOf(node);
  const x = node.input(0);
  const [outer, rest] = [x.lens.slice(1, block.length + 1), x.lens.slice(block.length + 1)];
  const [lens, order] = splitAxes(x.lens[0] / product(block), outer, block, rest);
  const spread = b.transpose(b.reshape(x, permute(lens, order)), invertPermutation(order));
  const image = b.reshape(spread, [lens[0], ...outer.map((len, i) => len * block[i]), ...rest]);
  return image.lens.reduce((part, len, axis) => {
    const [start, end] = [margins[axis], len - margins[x.ndim + axis]];
    return start <= end ? b.slice(part, axis, start, end) : fail("it crops more than there is");
  }, image);
};

export const blockOperators: OperatorTable = {
  BatchToSpaceND: batchToSpace,
  DepthToSpace: blockwise(depthToSpace),
  SpaceToBatchND: spaceToBatch,
  SpaceToDepth: blockwise(spaceToDepth),
};
