/** If, Loop and Scan. */
import { limitsOf } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import { type Module, shapesOf } from "../../../../ir/module.ts";
import { openAxis, Shape } from "../../../../ir/shape.ts";
import type { Builder } from "../../../../ops/builder.ts";
import { onlyValue } from "../../../../ops/control/call.ts";
import * as ops from "../../../../ops/index.ts";
import { expand } from "../../../../specialize/expand.ts";
import { fail, MigraphxError } from "../../../../util/errors.ts";
import { braces, range, repeat } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { checkedAxis } from "../../../shared/axes.ts";
import { elementTypeOf } from "../../types.ts";
import { sizedList } from "../operands.ts";

/** The shapes of a body's results on its first iteration, as far as they can be told. */
function firstResults(body: Module, inputs: readonly Shape[]): Shape[] {
  const { length } = body.parameters;
  if (length !== inputs.length) fail(`its body takes ${length} values, not ${inputs.length}`);
  try {
    const shapes = inputs.map((input) => input.asStandard());
    return shapesOf(expand(body, shapes).module.results).map((shape) => shape.asStandard());
  } catch (error) {
    // The body may never run. If it does, the run reports this.
    if (error instanceof MigraphxError) return body.results.map(() => Shape.unknown);
    throw error;
  }
}

interface Forecast {
  /** The shape of a row of each scan output, should there be no rows. */
  readonly steps: Shape[];
  readonly result: Shape;
}

/**
 * What can be said of an iteration before it runs. If one pass leaves the carried shapes as they
 * were, so will every pass. `results` are the body's, from the first carried value on.
 */
function forecast(
  node: ModelNode,
  carried: readonly Shape[],
  results: readonly Shape[],
  stacked: (step: Shape, index: number) => Shape,
): Forecast {
  if (results.length < carried.length) fail("its body has too few outputs");
  const steady = carried.every((shape, i) => shape.sameValues(results[i]));
  const scanned = results.slice(carried.length);
  const declaredTypes = node.numbers("#body_output_types").slice(-scanned.length);
  const steps = scanned.map((step, k) =>
    step.dynamic
      ? new Shape(declaredTypes[k] ? elementTypeOf(declaredTypes[k]) : "float_type")
      : step,
  );
  const known = results.map((shape, i) => {
    if (!steady || shape.dynamic) return Shape.unknown;
    return i < carried.length ? shape : stacked(shape, i - carried.length);
  });
  return { steps, result: Shape.tuple(known) };
}

function loop(node: ModelNode, b: Builder): Instruction[] {
  const [body, captured] = [node.graph("body"), node.capturedInputs];
  const given = node.operands.slice(0, node.operands.length - captured.length);
  const [counterRank, conditionRank] = node.numbers("#body_input_ranks");
  const counter = new Shape("int64_type", counterRank === 1 ? [1] : []);
  const trips = given[0] ?? b.scalar("int64_type", limitsOf("int64_type")[1]);
  const condition = given[1] ?? b.scalar("bool_type", 1, conditionRank === 1 ? [1] : []);
  const carried = range(2, given.length).map((i) => node.input(i));
  const inputs = [condition, ...carried, ...captured];
  const results = firstResults(body, [counter, ...shapesOf(inputs)]);
  if (results.length === 0) fail("its body gives no condition");
  const known = forecast(node, shapesOf(carried), results.slice(1), ({ type, lens }) =>
    Shape.dynamic(type, [openAxis(), ...lens.map((len) => ({ min: len, max: len }))]),
  );
  const op = ops.whileLoop({ carried: carried.length, counter_lens: counter.lens, ...known });
  return b.elements(b.call(op, [trips, ...inputs], [body]));
}

function scanInputCount(node: ModelNode, inputs: readonly Instruction[]): number {
  const count = node.number("num_scan_inputs");
  return count >= 1 && count <= inputs.length ? count : fail(`it cannot scan ${count} inputs`);
}

function scan(node: ModelNode, b: Builder, inputs: readonly Instruction[]): Instruction[] {
  const [body, captured] = [node.graph("body"), node.capturedInputs];
  const count = scanInputCount(node, inputs);
  const [carried, sequences] = [shapesOf(inputs.slice(0, -count)), inputs.slice(-count)];
  const input_axes = sizedList(node, "scan_input_axes", count, 0).map((axis, k) =>
    checkedAxis(axis, sequences[k].ndim),
  );
  const lengths = sequences.map((it, k) => it.lens[input_axes[k]]);
  if (new Set(lengths).size > 1) fail(`its inputs differ in length: ${braces(lengths)}`);
  const slices = sequences.map((it, k) => it.shape.withLens(it.lens.toSpliced(input_axes[k], 1)));
  const results = firstResults(body, [...carried, ...slices, ...shapesOf(captured)]);
  const outputCount = Math.max(results.length - carried.length, 0);
  const output_axes = sizedList(node, "scan_output_axes", outputCount, 0);
  const known = forecast(node, carried, results, (step, k) =>
    step.withLens(step.lens.toSpliced(checkedAxis(output_axes[k], step.ndim + 1), 0, lengths[0])),
  );
  const directions = node.opset < 9 ? "directions" : "scan_input_directions";
  const op = ops.scan({
    carried: carried.length,
    input_axes,
    input_directions: sizedList(node, directions, count, 0),
    output_axes,
    output_directions: sizedList(node, "scan_output_directions", outputCount, 0),
    ...known,
  });
  return b.elements(b.call(op, [...inputs, ...captured], [body]));
}

/** In opset 8 everything has a batch axis, and input 0 may give each batch entry a length. */
function batchedScan(node: ModelNode, b: Builder): Instruction[] {
  const inputs = node.ownInputs.slice(node.optionalInput(0) ? 1 : 0);
  const carried = inputs.length - scanInputCount(node, inputs);
  const [batch, longest] = inputs[carried].lens;
  if (!batch || longest === undefined) fail("it needs a batch axis and a sequence axis");
  const lengths = node.optionalList(0) ?? repeat(longest, batch);
  if (lengths.length !== batch || lengths.some((length) => length < 0 || length > longest)) {
    fail(`the lengths ${braces(lengths)} do not suit ${batch} sequences of ${longest}`);
  }
  const entries = lengths.map((length, i) => {
    const own = inputs.map((x, k) => {
      const entry = b.reshape(b.slice(x, 0, i, i + 1), x.lens.slice(1));
      return k < carried ? entry : b.slice(entry, 0, 0, length);
    });
    return scan(node, b, own).map((result, k) => {
      if (result.shape.dynamic) fail("the shapes of its body's outputs must not depend on data");
      const padding = b.scalar(result.type, 0, [longest - length, ...result.lens.slice(1)]);
      const whole = k < carried || length === longest ? result : b.concat([result, padding], 0);
      return b.reshape(whole, [1, ...whole.lens]);
    });
  });
  const acrossBatch = (k: number): Instruction[] => entries.map((results) => results[k]);
  return entries[0].map((_, k) => b.concat(acrossBatch(k), 0));
}

export const flowOperators: OperatorTable = {
  If(node) {
    const branch = onlyValue(node.constant(0), "the condition") ? "then_branch" : "else_branch";
    return node.expansion.inline(node.graph(branch), node.capturedInputs);
  },
  Loop: loop,
  Scan: (node, b) => (node.opset < 9 ? batchedScan(node, b) : scan(node, b, node.ownInputs)),
};
