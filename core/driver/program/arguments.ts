/** A run's inputs, from files or made up, and its results, to files. */
import { extname } from "node:path";
import { fillArgument } from "../../api/arguments.ts";
import type { Program } from "../../api/program.ts";
import { loadArgument } from "../../api/storage.ts";
import type { Argument } from "../../ir/argument.ts";
import { crc32 } from "../../platform/codecs.ts";
import { decodeNpy, decodeNpz, encodeNpy, encodeNpz, isNpy } from "../../storage/npy.ts";
import { sampleArgument } from "../../tuning/samples.ts";
import { fail } from "../../util/errors.ts";
import { readWith, writeTo } from "../files.ts";
import { byName } from "../flags/dimensions.ts";
import type { CompileFlags, LoadFlags } from "../flags/options.ts";
import { log } from "../log.ts";
import { checkInputNames } from "./load.ts";
import { inputShape } from "./shapes.ts";

export type Arguments = Readonly<Record<string, Argument>>;

/** An input that no flag supplies is random, and seeded by its name. */
export async function makeInputs(
  program: Program,
  flags: LoadFlags & CompileFlags,
): Promise<Arguments> {
  const { fill0 = [], fill1 = [] } = flags;
  const given = await readInputs(program, flags);
  checkInputNames(program, [...given.keys(), ...fill0, ...fill1]);

  function makeUp(name: string, i: number): Argument {
    const shape = inputShape(name, program.source.parameters[i].shape, flags);
    if (fill0.includes(name)) return fillArgument(shape, 0);
    if (fill1.includes(name)) return fillArgument(shape, 1);
    if (given.size > 0) log.warn(`No file gives the input ${name}, so it is random`);
    return sampleArgument(shape, crc32(Buffer.from(name)));
  }

  const names = program.source.parameterNames;
  return Object.fromEntries(names.map((name, i) => [name, given.get(name) ?? makeUp(name, i)]));
}

async function readInputs(program: Program, flags: CompileFlags): Promise<Map<string, Argument>> {
  const names = program.source.parameterNames;
  async function decodeAll(bytes: Uint8Array): Promise<Map<string, Argument>> {
    if (!isNpy(bytes)) return decodeNpz(bytes);
    if (names.length !== 1) fail(`it is one array, but the program has ${names.length} inputs`);
    return new Map([[names[0], decodeNpy(bytes)]]);
  }

  const given = flags.inputs
    ? await readWith(flags.inputs, decodeAll)
    : new Map<string, Argument>();
  const files = byName("--load-arg", flags.loadArg, (words) =>
    words.length === 1 ? words[0] : fail("expected one file"),
  );
  for (const [name, file] of Object.entries(files)) given.set(name, await readInput(file));
  return given;
}

async function readInput(file: string): Promise<Argument> {
  if (extname(file).toLowerCase() === ".npz") {
    fail(`${file} holds named arrays: give it to --inputs`);
  }
  const array = await readWith(file, (bytes) => (isNpy(bytes) ? decodeNpy(bytes) : undefined));
  return array ?? loadArgument(file);
}

export async function saveOutputs(
  file: string,
  names: readonly string[],
  results: readonly Argument[],
): Promise<void> {
  if (extname(file).toLowerCase() === ".npy") {
    if (results.length !== 1) fail(`${file} cannot hold ${results.length} results: use .npz`);
    return writeTo(file, encodeNpy(results[0]));
  }
  const arrays = new Map<string, Argument>();
  function add(name: string, result: Argument): void {
    if (result.subArguments) {
      for (const [i, part] of result.subArguments.entries()) add(`${name}[${i}]`, part);
    } else arrays.set(name, result);
  }
  for (const [i, result] of results.entries()) add(names[i], result);
  await writeTo(file, await encodeNpz(arrays));
}
