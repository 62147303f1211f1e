/** A target whose kernels take made-up times, on a made-up clock, so that no test is timed. */
import { Argument, makeOp, Program } from "../../core/index.ts";
import { computeInstruction } from "../../core/ir/evaluate.ts";
import { Module } from "../../core/ir/module.ts";
import { addDescription } from "../../core/targets/describe.ts";
import { refTarget } from "../../core/targets/ref/index.ts";
import { chooseVariant } from "../../core/targets/tuner.ts";
import { fail } from "../../core/util/errors.ts";
import { f32, graph } from "../support/graphs.ts";

export const clock = { now: 0 };

/**
 * `kernels` gives each operator's variants. One may have `ms` (a number, or a list to cycle through),
 * `error` (added to its results), `hidden` (time that it costs others) and `refuses`.
 */
export function toyTarget(kernels, device = "toy 1") {
  const target = { name: "cpu", plans: 0, live: 0 };
  target.open = async ({ tuner }) => ({
    ...(await refTarget.open()),
    device,
    async compile(module) {
      const shown = new Module();
      const steps = module.instructions().filter((ins) => kernels[ins.name]);
      const launches = steps.map((ins) => {
        const problem = `${ins.name} ${ins.lens}`;
        const named = Object.entries(kernels[ins.name]).map(([name, it]) => [
          name,
          { name, ...it },
        ]);
        const kernel = chooseVariant(tuner, () => problem, Object.fromEntries(named));
        if (kernel.refuses) fail("the tile is too large");
        const details = { problem, variant: kernel.name };
        return { ins, kernel, line: addDescription(shown, "toy", details, [], ins.shape) };
      });
      target.plans++;
      target.live++;
      let runs = 0;
      return {
        describe: () => shown,
        dispose: () => target.live--,
        run: async (inputs, context) => runChain(launches, inputs[0], runs++, context),
      };
    },
  });
  return target;
}

function runChain(launches, input, count, { observe }) {
  let value = input;
  for (const { ins, kernel, line } of launches) {
    const exact = computeInstruction(ins, [value]);
    value = Argument.generate(exact.shape, (i) => exact.data[i] + (kernel.error ?? 0));
    const times = [kernel.ms].flat();
    const milliseconds = times[count % times.length];
    clock.now += milliseconds + (kernel.hidden ?? 0);
    observe?.({ instruction: line, milliseconds, value: () => value });
  }
  return [value];
}

/** The named operators, one after another. */
export function chain(...names) {
  const build = (b, { x }) => names.reduce((value, name) => b.apply(makeOp(name), value), x);
  return new Program(graph({ x: f32(8) }, build));
}

export function variantsOf(program) {
  return program.executable
    .describe()[0]
    .instructions()
    .map((line) => line.attrs.variant);
}
