import type { Module } from "../../ir/module.ts";
import { type Names, nameInstructions, printInstruction } from "../../ir/print.ts";
import type { InstructionEvent } from "../../targets/target.ts";
import { memo } from "../../util/lists.ts";
import type { Session } from "../program/session.ts";

/** One run in Chrome's Trace Event format, which Perfetto opens. Its times are in microseconds. */
export async function recordTimeline(session: Session): Promise<string> {
  const events: { event: InstructionEvent; end: number }[] = [];
  const start = performance.now();
  await session.run((event) => events.push({ event, end: performance.now() - start }));

  const names = new Map<Module, Names>();
  const slice = { ph: "X", pid: 1, tid: 1, cat: session.program.target?.name };
  let previousEnd = 0;
  const slices = events.map(({ event: { instruction, milliseconds, flops }, end }) => {
    const module = instruction.module as Module;
    const known = memo(names, module, () => nameInstructions([module]));
    const args = {
      instruction: printInstruction(instruction, known),
      label: instruction.label,
      flops,
    };
    // A device may report its times afterwards, all at once. Slices must still not overlap.
    const begin = Math.max(end - milliseconds, previousEnd);
    previousEnd = begin + milliseconds;
    return { ...slice, name: instruction.name, ts: begin * 1000, dur: milliseconds * 1000, args };
  });
  const whole = { ...slice, name: "run", ts: 0, dur: previousEnd * 1000 };
  return `${JSON.stringify({ displayTimeUnit: "ms", traceEvents: [whole, ...slices] })}\n`;
}
