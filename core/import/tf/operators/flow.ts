/** Operators that hand a value on. Those that start with `#` are made by the reader itself. */
import type { OperatorImporter, OperatorTable } from "../../node.ts";
import { toChannelsLast } from "../../shared/channels.ts";
import { channelsFirst } from "./layout.ts";

const identity: OperatorImporter = (node) => node.input(0);

export const flowOperators: OperatorTable = {
  CheckNumerics: identity,
  EnsureShape: identity,
  Identity: identity,
  IdentityN: (node) => node.inputs,
  PlaceholderWithDefault: identity,
  PreventGradient: identity,
  Snapshot: identity,
  StopGradient: identity,

  "#Switch": (node) => [node.input(0), node.input(0)],
  "#Choose": (node) => node.input(node.constantNumber(0) ? 1 : 2),

  "#FromNchw": (node, b) =>
    node.input(0).ndim === 4 ? toChannelsLast(b, node.input(0)) : node.input(0),
  "#ToNchw": (node, b) =>
    node.input(0).ndim === 4 ? channelsFirst(b, node.input(0)) : node.input(0),
};
