/** Runs two long launches that cannot be shared out side by side, such as a BiLSTM's directions. */
import type { Step } from "../lowering/schedule.ts";
import type { Kernel, Launch } from "./kernel.ts";

/** Less work than this would not make up for moving the data to another core. */
const FEWEST_FLOPS = 1e6;

function isSolitary(step: Step<Kernel>): step is Step<Launch> {
  const { kernel } = step;
  return "items" in kernel && kernel.serial === true && (kernel.flops ?? 0) >= FEWEST_FLOPS;
}

function readsFrom(reader: Step<Kernel>, writer: Step<Kernel>): boolean {
  return reader.inputs.some((input) => writer.outputs.some((it) => it.buffer === input.buffer));
}

function paired(first: Step<Launch>, second: Step<Launch>): Step<Launch> {
  const [a, b] = [first.kernel, second.kernel];
  const fields = (it: Launch): Launch["parameters"] => ({
    kernel: { builtin: it.function },
    parameters: it.parameters,
  });
  return {
    name: first.name,
    details: () => ({ beside: second.name }),
    origin: first.origin === second.origin ? first.origin : `${first.origin} or ${second.origin}`,
    inputs: [...first.inputs, ...second.inputs],
    outputs: [...first.outputs, ...second.outputs],
    kernel: {
      function: "pair",
      parameters: { first: fields(a), second: fields(b) },
      items: 2,
      scratchBytes: Math.max(a.scratchBytes ?? 0, b.scratchBytes ?? 0),
      flops: (a.flops ?? 0) + (b.flops ?? 0),
    },
  };
}

/** Such a launch waits for the next one, unless a step needs its results first. */
export function pairSolitarySteps(steps: readonly Step<Kernel>[]): Step<Kernel>[] {
  const result: Step<Kernel>[] = [];
  let waiting: Step<Launch> | undefined;
  for (const step of steps) {
    if (waiting && readsFrom(step, waiting)) {
      result.push(waiting);
      waiting = undefined;
    }
    if (!isSolitary(step)) {
      result.push(step);
    } else if (waiting) {
      result.push(paired(waiting, step));
      waiting = undefined;
    } else {
      waiting = step;
    }
  }
  return waiting ? [...result, waiting] : result;
}
