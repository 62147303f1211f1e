import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { int, ints, list, shape } from "../attributes.ts";
import { checkModuleCount, collectRows, onlyValue, stack } from "./call.ts";

/**
 * ONNX's Loop. As `loop`, but carried values may change shape, and scan outputs have a row for each
 * iteration that ran. Inputs after the `carried` values go to the module unchanged.
 */
export const whileLoop = defineOperator("while_loop", {
  attrs: {
    carried: int(),
    /** The iteration's number is a scalar, or a list of one. */
    counter_lens: ints(),
    /** The shape of a row of each scan output, for when no iteration runs. */
    steps: list(shape()),
    /** What is known of the results before the run. */
    result: shape(),
  },
  arity: [2, Infinity],
  shape({ result }, _, modules) {
    checkModuleCount(modules, 1);
    return modules[0].results.length > 0 ? result : fail("the module must give a condition");
  },
  async control(attrs, [tripCount, firstCondition, ...rest], { modules: [body], run }) {
    const trips = onlyValue(tripCount, "the trip count");
    const counter = new Shape("int64_type", attrs.counter_lens);
    const invariant = rest.slice(attrs.carried);
    const rows = attrs.steps.map((): Argument[] => []);
    let carried = rest.slice(0, attrs.carried);
    let going = onlyValue(firstCondition, "the condition");
    for (let i = 0; i < trips && going; i++) {
      const args = [Argument.from(counter, [i]), firstCondition, ...carried, ...invariant];
      const [condition, ...results] = await run(body, args);
      going = onlyValue(condition, "the condition");
      carried = collectRows(results, attrs.carried, rows);
    }
    return Argument.tuple([...carried, ...rows.map((it, k) => stack(it, 0, attrs.steps[k]))]);
  },
});
