/** Reads values from inside a program as it runs, in every stage and on any target. */
import type { Argument } from "../../ir/argument.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import type { Backend } from "../../targets/target.ts";

export interface Tap {
  readonly ins: Instruction;
  receive(value: Argument): void;
}

/** A backend whose plans also compute what `choose` picks from each module, before any pass. */
export function tapped(backend: Backend, choose: (module: Module) => Tap[]): Backend {
  const receivers = new WeakMap<Module, Tap["receive"][]>();

  function addResults(module: Module): void {
    const taps = choose(module);
    module.replaceReturn([...module.results, ...taps.map((tap) => tap.ins)]);
    receivers.set(
      module,
      taps.map((tap) => tap.receive),
    );
  }

  return {
    passes: [{ name: "add_calibration_taps", apply: addResults }, ...backend.passes],
    async compile(module, pacer) {
      const plan = await backend.compile(module, pacer);
      const waiting = receivers.get(module) ?? [];
      return {
        async run(inputs, context) {
          const results = await plan.run(inputs, context);
          const own = results.length - waiting.length;
          for (const [i, receive] of waiting.entries()) receive(results[own + i]);
          return results.slice(0, own);
        },
        describe: () => plan.describe(),
        dispose: () => plan.dispose(),
      };
    },
    dispose: () => backend.dispose(),
  };
}
