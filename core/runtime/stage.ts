/** One step of a run: a target's plan, then whatever the host must do before the next. */
import { Argument } from "../ir/argument.ts";
import { compute } from "../ir/evaluate.ts";
import { infer } from "../ir/infer.ts";
import { type Module, shapesOf } from "../ir/module.ts";
import type { ControlContext } from "../ir/operation.ts";
import type { HostCall, Source } from "../specialize/cut.ts";
import type { Plan, RunContext } from "../targets/target.ts";
import { withContext } from "../util/errors.ts";
import type { Pacer } from "../util/pacer.ts";

export interface Stage {
  /** Absent when there is nothing for the target to compute. */
  readonly plan: Plan | undefined;
  readonly outputs: readonly Source[];
  readonly rest: Module | undefined;
  readonly valuesUsed: ReadonlySet<number>;
  /** Whether the plan can still be described and observed. */
  detailed: boolean;
}

type ModuleCall = ControlContext["run"];

function tensorsOf(arg: Argument): Argument[] {
  return arg.subArguments?.flatMap(tensorsOf) ?? [arg];
}

export async function runStage(
  stage: Stage,
  args: readonly Argument[],
  context: RunContext,
  call: ModuleCall,
): Promise<Argument[]> {
  const inputs = args.flatMap(tensorsOf);
  const computed = (await stage.plan?.run(inputs, context)) ?? [];
  // A result must not share memory with an input or a literal.
  const own = (arg: Argument): Argument => (stage.rest ? arg : arg.copy());

  function read(source: Source): Argument {
    switch (source.kind) {
      case "head":
        return computed[source.index];
      case "input":
        return own(inputs[source.index]);
      case "literal":
        return own(source.literal.argument());
      case "tuple":
        return Argument.tuple(source.elements.map(read));
      case "host":
        throw new Error("a host call only reads what the head gave");
    }
  }

  const outputs: Argument[] = [];
  for (const source of stage.outputs) {
    if (source.kind !== "host") outputs.push(read(source));
    else outputs.push(await runOnHost(source, source.inputs.map(read), context.pacer, call));
  }
  return outputs;
}

async function runOnHost(
  { op, modules, label }: HostCall,
  args: readonly Argument[],
  pacer: Pacer,
  run: ModuleCall,
): Promise<Argument> {
  try {
    const { normalized, shape } = infer(op, shapesOf(args), modules);
    if (!op.def.control) return compute(normalized, args, { shape, modules });
    return await op.def.control(normalized.attrs, args, { shape, modules, pacer, run });
  } catch (error) {
    if (pacer.signal?.aborted) throw error;
    throw withContext(label ? `${op.name} for "${label}"` : op.name, error);
  }
}
