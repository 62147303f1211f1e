/** MIGraphX's loop, whose shapes are fixed. ONNX's is `while_loop`. */
import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { int, ints } from "../attributes.ts";
import { axis } from "../normalize.ts";
import { callModule, checkModuleCount, onlyValue, resultShapes, stepOf, suits } from "./call.ts";

/**
 * Inputs: a trip count, a condition, and the carried values. The module takes the iteration's
 * number, the condition and the carried values, and gives the condition, the carried values and
 * then its scan outputs. Each of those has `max_iterations` rows, padded with zeros.
 */
export const loop = defineOperator("loop", {
  attrs: { max_iterations: int(10), scan_output_directions: ints() },
  arity: [2, Infinity],
  shape({ max_iterations }, inputs, modules) {
    checkModuleCount(modules, 1);
    if (max_iterations < 0) fail("max_iterations must not be negative");
    const carried = inputs.slice(2).map((input) => input.asStandard());
    const results = resultShapes(modules[0]).slice(1);
    if (
      modules[0].results.length === 0 ||
      !carried.every((shape, i) => results[i] && suits(shape, results[i]))
    ) {
      fail(`the module must give a condition, and then the shapes ${Shape.tuple(carried)}`);
    }
    const scanned = results.slice(carried.length).map((step) => {
      if (step.dynamic || step.subShapes) fail("a scan output must be a tensor of fixed shape");
      return step.withLens([max_iterations, ...(step.ndim > 0 ? step.lens : [1])]);
    });
    return Shape.tuple([...carried, ...scanned]);
  },
  async control(attrs, [tripCount, firstCondition, ...initial], context) {
    const trips = onlyValue(tripCount, "the trip count");
    const scanned = (context.shape.subShapes ?? []).slice(initial.length).map(Argument.zeros);
    let [condition, carried] = [firstCondition, initial];
    for (let i = 0; i < trips && onlyValue(condition, "the condition"); i++) {
      const args = [Argument.scalar("int64_type", i), condition, ...carried];
      const results = await callModule(context, context.modules[0], args);
      condition = results[0];
      carried = initial.map(({ shape }, k) => results[1 + k].reshape(shape.lens));
      scanned.forEach((output, k) => {
        const row = attrs.scan_output_directions[k] ? trips - 1 - i : i;
        if (row >= attrs.max_iterations) {
          fail(`it runs past max_iterations=${attrs.max_iterations}`);
        }
        const place = stepOf(output, 0, row);
        place.assign(results[1 + initial.length + k].reshape(place.shape.lens));
      });
    }
    return Argument.tuple([...carried, ...scanned]);
  },
});

/** One step of a scan's input, which keeps its axis. Direction 1 counts from the end. */
export const scanSlice = defineOperator("scan_slice", {
  attrs: { axis: axis(0), direction: int(0) },
  arity: 2,
  shape({ axis, direction }, [x]) {
    if (direction !== 0 && direction !== 1) fail("direction must be 0 or 1");
    return x.withLens(x.lens.with(axis, 1));
  },
  compute({ axis, direction }, [x, position], { shape }) {
    const [index, length] = [onlyValue(position, "the index"), x.shape.lens[axis]];
    if (!(Number.isInteger(index) && index >= 0 && index < length)) {
      fail(`index ${index} is out of range for an axis of length ${length}`);
    }
    return stepOf(x, axis, direction ? length - 1 - index : index).reshape(shape.lens);
  },
});
