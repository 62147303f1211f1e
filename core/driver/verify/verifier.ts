/** Checks a target against `ref`: on a whole program, or on its parts, to find where it goes wrong. */
import type { Program } from "../../api/program.ts";
import { getTarget } from "../../api/targets.ts";
import type { Argument } from "../../ir/argument.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { nameInstructions, printInstruction } from "../../ir/print.ts";
import { constantOf } from "../../ops/fold.ts";
import { printLine } from "../../platform/console.ts";
import { log } from "../log.ts";
import type { Arguments } from "../program/arguments.ts";
import { excerpt, isComputed, withModule } from "../program/excerpt.ts";
import { Session } from "../program/session.ts";
import { progressBar } from "../progress.ts";
import { compare, type Tolerance } from "./compare.ts";
import { widenToDouble } from "./widen.ts";

export interface Setup {
  /** Uncompiled. */
  readonly program: Program;
  readonly inputs: Arguments;
  readonly tolerance: Tolerance;
  readonly refUseDouble?: boolean;
  /** Quantizes and compiles a program for the target that is being checked. */
  compile(program: Program, inputs: Arguments): Promise<void>;
}

interface Outcome {
  readonly passed: boolean;
  readonly expected: readonly Argument[];
}

/** Each method says whether all was well. */
export class Verifier {
  constructor(private readonly setup: Setup) {}

  /** `compiled` stands in for the target's side. */
  async whole(name: string, compiled?: Program): Promise<boolean> {
    const { program, inputs } = this.setup;
    return (await this.check(name, program.source, inputs, compiled)).passed;
  }

  /** Each instruction gets the reference's values for its inputs, so that indices are valid. */
  async perInstruction(module: Module): Promise<boolean> {
    const names = nameInstructions([module]);
    const steps = stepsOf(module);
    const given = module.parameterNames.map((name) => this.setup.inputs[name]);
    const values = new Map(module.parameters.map((parameter, i) => [parameter, given[i]]));
    const usesLeft = new Map(steps.map((ins) => [ins, ins.outputs.length]));
    const advance = progressBar("Verifying");
    let allPassed = true;
    for (const [i, ins] of steps.entries()) {
      const line = printInstruction(ins, names);
      log.debug(`Verify: ${line}`);
      const { module: alone, sources } = excerpt(withConstants(ins));
      const entries = [...sources].map(([name, source]) => [name, values.get(source)]);
      const { passed, expected } = await this.check(line, alone, Object.fromEntries(entries));
      allPassed &&= passed;
      values.set(ins, expected[0]);
      for (const input of ins.inputs) {
        usesLeft.set(input, (usesLeft.get(input) ?? Infinity) - 1);
        if (usesLeft.get(input) === 0) values.delete(input);
      }
      advance(i + 1, steps.length);
    }
    return allPassed;
  }

  async reduce(module: Module): Promise<boolean> {
    const steps = stepsOf(module).reverse();
    const advance = progressBar("Verifying");
    let allPassed = true;
    for (const [i, last] of steps.entries()) {
      if (!(await this.upTo(last))) allPassed = false;
      advance(i + 1, steps.length);
    }
    return allPassed;
  }

  async bisect(module: Module): Promise<boolean> {
    const steps = stepsOf(module);
    let [good, bad] = [-1, steps.length - 1];
    if (steps.length === 0 || (await this.upTo(steps[bad]))) return true;
    while (bad - good > 1) {
      const middle = (good + bad) >> 1;
      if (await this.upTo(steps[middle])) good = middle;
      else bad = middle;
    }
    printLine(`Failure starts at: ${trimOf(steps[bad])}`);
    printLine(printInstruction(steps[bad], nameInstructions([module])));
    return false;
  }

  /** Checks every value that is still needed after `last`, so a fault on any branch shows. */
  private async upTo(last: Instruction): Promise<boolean> {
    const all = (last.module as Module).instructions();
    const kept = all.slice(0, all.indexOf(last) + 1);
    const inside = new Set(kept);
    const isLive = (ins: Instruction): boolean =>
      ins === last || (ins.outputs.some((user) => !inside.has(user)) && isStep(ins));
    const { module } = excerpt(kept, { results: kept.filter(isLive) });
    log.info(`Verify: --trim ${trimOf(last)}`);
    return (await this.check(`--trim ${trimOf(last)}`, module, this.setup.inputs)).passed;
  }

  private async check(
    name: string,
    module: Module,
    inputs: Arguments,
    compiled?: Program,
  ): Promise<Outcome> {
    const { program, tolerance, refUseDouble, compile } = this.setup;
    const reference = withModule(program, module);
    if (refUseDouble) reference.edits.push(widenToDouble);
    await reference.compile(getTarget("ref"));
    const expected = await runOnce(reference, inputs);

    const subject = compiled ?? withModule(program, module);
    if (!compiled) await compile(subject, inputs);
    const actual = await runOnce(subject, inputs);

    const comparisons =
      actual.length === expected.length
        ? actual.map((result, i) => compare(result, expected[i], tolerance))
        : [{ faults: [`Results: ${expected.length} != ${actual.length}`], notes: [] }];
    const faults = comparisons.flatMap((it) => it.faults);
    if (faults.length > 0) for (const line of [`FAILED: ${name}`, ...faults]) log.error(line);
    for (const note of comparisons.flatMap((it) => it.notes)) log.warn(`${name}: ${note}`);
    return { passed: faults.length === 0, expected };
  }
}

async function runOnce(program: Program, inputs: Arguments): Promise<Argument[]> {
  try {
    log.debug(`${program}`);
    return await new Session(program, inputs).run();
  } finally {
    await program.dispose();
  }
}

/** It depends on the program's inputs. The rest is folded by the reference's own code. */
function isStep(ins: Instruction): boolean {
  return isComputed(ins) && !constantOf(ins);
}

function stepsOf(module: Module): Instruction[] {
  return module.instructions().filter(isStep);
}

/** `ins`, after the instructions that make its constant inputs: a target packs weights ahead. */
function withConstants(ins: Instruction): Instruction[] {
  const constants = ins.inputs.filter((input) => isComputed(input) && !isStep(input));
  return [...new Set(constants.flatMap(withConstants)), ins];
}

/** The `--trim` that makes `ins` the last instruction. */
function trimOf(ins: Instruction): number {
  let count = 0;
  for (let later = ins.next; later; later = later.next) count++;
  return count;
}
