/** Saving and loading. docs/file-formats.md describes the files. */

// A file may name any importer's deferred operators, and any recorded pass.
import "./onnx.ts";
import "./quantization.ts";
import "./tf.ts";

import { LARGEST_RESIDENT_MODEL } from "../import/onnx/file/external.ts";
import { Argument } from "../ir/argument.ts";
import { HeldFile } from "../platform/held-file.ts";
import { pathOf } from "../platform/paths.ts";
import { replaceFile } from "../platform/write-file.ts";
import { awaitsShapes } from "../specialize/open-axes.ts";
import {
  ContainerReader,
  ContainerWriter,
  checkFormat,
  type Format,
} from "../storage/container/index.ts";
import { memorySource, type Source } from "../storage/container/layout.ts";
import { type Compilation, readProgram, writeProgram } from "../storage/program.ts";
import { readArgument, writeArgument } from "../storage/tensors.ts";
import type { Target } from "../targets/target.ts";
import { tuned, tuningOf } from "../tuning/tuned.ts";
import { fail, withContext } from "../util/errors.ts";
import { sum } from "../util/lists.ts";
import { Pacer } from "../util/pacer.ts";
import { type Abortable, Program } from "./program.ts";
import { getTarget } from "./targets.ts";

export { toHexString } from "../storage/hex.ts";
export { Md5, type Md5Input, md5 } from "../storage/md5.ts";
export { type TuningListener, watchTuning } from "../tuning/search.ts";

export interface SaveOptions extends Abortable {
  /** By default `msgpack`. Loading tells the two apart by itself. */
  readonly format?: Format;
}

export interface LoadOptions extends SaveOptions {
  /** With `false`, a program that was saved compiled is loaded uncompiled. */
  readonly compile?: boolean;
  /** For a program that was saved compiled: another target than the one it names. */
  readonly target?: Target;
  /** Likewise: tunes whatever has no result yet for this device. */
  readonly exhaustiveTune?: boolean;
}

/** The file is replaced only once the new one is whole. */
export async function save(
  program: Program,
  file: string | URL,
  { format = "msgpack", signal }: SaveOptions = {},
): Promise<void> {
  const path = pathOf(file);
  checkFormat(format);
  await explained(`Cannot save ${path}`, signal, () =>
    replaceFile(path, programBytes(program, format), signal),
  );
}

export async function saveBuffer(
  program: Program,
  { format = "msgpack", signal }: SaveOptions = {},
): Promise<Uint8Array> {
  const pacer = new Pacer(signal);
  const pieces: Uint8Array[] = [];
  for (const piece of programBytes(program, checkFormat(format))) {
    pieces.push(piece);
    if (pacer.due) await pacer.pause();
  }
  const bytes = new Uint8Array(sum(pieces.map((piece) => piece.length)));
  let at = 0;
  for (const piece of pieces) {
    bytes.set(piece, at);
    at += piece.length;
  }
  return bytes;
}

/**
 * A program that was saved compiled comes back ready to run, with its tuning. A large one's weights
 * stay in the file until they are needed: replace or delete it freely, but do not rewrite it.
 */
export async function load(file: string | URL, options: LoadOptions = {}): Promise<Program> {
  const path = pathOf(file);
  checkFormat(options.format ?? "msgpack");
  return explained(`Cannot load ${path}`, options.signal, async () => {
    const held = new HeldFile(path);
    let lazy = held.size > LARGEST_RESIDENT_MODEL;
    try {
      return await restore(held, lazy, options);
    } catch (error) {
      lazy = false;
      throw error;
    } finally {
      if (!lazy) held.close();
    }
  });
}

/** The program does not refer to `bytes` afterwards. */
export async function loadBuffer(
  bytes: Uint8Array | ArrayBuffer,
  options: LoadOptions = {},
): Promise<Program> {
  const view = bytes instanceof ArrayBuffer ? new Uint8Array(bytes) : bytes;
  if (!(view instanceof Uint8Array)) fail("loadBuffer takes a saved program's bytes");
  checkFormat(options.format ?? "msgpack");
  return explained("Cannot load the buffer", options.signal, () =>
    restore(memorySource(view), false, options),
  );
}

export async function saveArgument(
  arg: Argument,
  file: string | URL,
  { format = "msgpack", signal }: SaveOptions = {},
): Promise<void> {
  if (!(arg instanceof Argument)) fail("saveArgument takes an Argument");
  const path = pathOf(file);
  const container = new ContainerWriter();
  const bytes = container.finish("argument", writeArgument(arg, container), checkFormat(format));
  await explained(`Cannot save ${path}`, signal, () => replaceFile(path, bytes, signal));
}

export async function loadArgument(file: string | URL): Promise<Argument> {
  const path = pathOf(file);
  return explained(`Cannot load ${path}`, undefined, async () => {
    const held = new HeldFile(path);
    try {
      const container = new ContainerReader(held, "argument");
      return readArgument(container.content, container);
    } finally {
      held.close();
    }
  });
}

function programBytes(program: Program, format: Format): Iterable<Uint8Array> {
  if (!(program instanceof Program)) fail("only a Program can be saved");
  const { source, edits } = program;
  const modules = awaitsShapes(source) ? source.withSubmodules() : program.getModules();
  const outputNames = program.getOutputNames();
  const saved = { modules, outputNames, edits, compilation: compilationOf(program) };
  const container = new ContainerWriter();
  return container.finish("program", writeProgram(saved, container), format);
}

function compilationOf({ target, executable }: Program): Compilation | undefined {
  if (!target || !executable) return undefined;
  const { offloadCopy, fastMath } = executable.options;
  return { target: target.name, offloadCopy, fastMath, tuning: tuningOf(executable.backend) };
}

async function restore(source: Source, lazy: boolean, options: LoadOptions): Promise<Program> {
  const { compile = true, exhaustiveTune, signal } = options;
  const container = new ContainerReader(source, "program");
  const { modules, outputNames, edits, compilation } = readProgram(container, lazy);
  const program = new Program(modules.main(), outputNames);
  modules.readUncalled((name) => program.createModule(name));
  program.edits.push(...edits);
  try {
    if (compilation && compile) {
      const { offloadCopy, fastMath, tuning } = compilation;
      const target = tuned(options.target ?? getTarget(compilation.target), tuning);
      await program.compile(target, { offloadCopy, fastMath, exhaustiveTune, signal });
    }
    // Compiling has checked the weights that it read, so that those are read only once.
    await container.verify(new Pacer(signal));
    return program;
  } catch (error) {
    await program.dispose();
    throw error;
  }
}

async function explained<T>(
  context: string,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw signal?.aborted ? error : withContext(context, error);
  }
}
