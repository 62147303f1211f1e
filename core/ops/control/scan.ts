import { Argument } from "../../ir/argument.ts";
import { shapeAt } from "../../ir/infer.ts";
import { defineOperator } from "../../ir/operation.ts";
import { fail } from "../../util/errors.ts";
import { int, ints, list, shape } from "../attributes.ts";
import { normalizeIndex } from "../normalize.ts";
import { checkModuleCount, collectRows, stack, stepOf } from "./call.ts";

/**
 * ONNX's Scan. Inputs: the `carried` values, one to step through for each of `input_axes`, and any
 * that go to the module unchanged. Direction 1 is from the end.
 */
export const scan = defineOperator("scan", {
  attrs: {
    carried: int(),
    input_axes: ints(),
    input_directions: ints(),
    output_axes: ints(),
    output_directions: ints(),
    /** As in `while_loop`. */
    steps: list(shape()),
    result: shape(),
  },
  arity: [1, Infinity],
  shape({ result, carried, input_axes }, inputs, modules) {
    checkModuleCount(modules, 1);
    const fits =
      carried >= 0 && input_axes.length > 0 && inputs.length >= carried + input_axes.length;
    return fits ? result : fail("needs the carried values, and at least one input to step through");
  },
  async control(attrs, args, { modules: [body], run }) {
    const { input_axes, input_directions, output_axes, output_directions, steps } = attrs;
    const sequences = args.slice(attrs.carried, attrs.carried + input_axes.length);
    const invariant = args.slice(attrs.carried + input_axes.length);
    const length = sequences[0].shape.lens[input_axes[0]];
    if (
      length === undefined ||
      sequences.some((it, k) => it.shape.lens[input_axes[k]] !== length)
    ) {
      fail("the inputs to step through must be equally long on their axes");
    }
    const rows = steps.map((): Argument[] => []);
    let carried = args.slice(0, attrs.carried);
    for (let i = 0; i < length; i++) {
      const slices = sequences.map((sequence, k) =>
        stepOf(sequence, input_axes[k], input_directions[k] ? length - 1 - i : i),
      );
      const results = await run(body, [...carried, ...slices, ...invariant]);
      carried = collectRows(results, attrs.carried, rows);
    }
    const stacked = rows.map((parts, k) => {
      const { ndim } = parts[0]?.shape ?? shapeAt(steps[k], "min");
      const axis = normalizeIndex(output_axes[k] ?? 0, ndim + 1);
      return stack(output_directions[k] ? parts.reverse() : parts, axis, steps[k]);
    });
    return Argument.tuple([...carried, ...stacked]);
  },
});
