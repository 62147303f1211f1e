/** Reads ONNX models. */
import { Module } from "../../ir/module.ts";
import { printModules } from "../../ir/print.ts";
import { printLine, warnOnce } from "../../platform/console.ts";
import { HeldFile } from "../../platform/held-file.ts";
import { folderOf } from "../../platform/paths.ts";
import { expandIfStatic, type ImportedModel } from "../shared/reader/scope.ts";
import { sourceOf } from "../shared/reader/wire.ts";
import { buildMain } from "./build.ts";
import { ExternalData, LARGEST_RESIDENT_MODEL } from "./file/external.ts";
import { type Model, readModel } from "./file/read.ts";
import { checkShapeOptions, type ShapeOptions } from "./parameters.ts";
import { resolveModel } from "./resolve.ts";
import { checkOperators } from "./support.ts";

export interface OnnxOptions extends ShapeOptions {
  /** Puts an `unknown` instruction, which cannot run, in place of each operator that we lack. */
  readonly skipUnknownOperators?: boolean;
  readonly printProgramOnError?: boolean;
  /** The folder that holds external data. By default, the model's. */
  readonly externalDataPath?: string;
  /** Has no effect: a Loop runs for its true trip count. */
  readonly maxLoopIterations?: number;
  /** Has no effect, for the same reason. */
  readonly limitMaxIterations?: number;
  /** Has no effect: instructions always carry the model's names, as their labels. */
  readonly useDebugSymbols?: boolean;
}

export function importFile(path: string, options: OnnxOptions): ImportedModel {
  const file = new HeldFile(path);
  const external = new ExternalData(options.externalDataPath || folderOf(path), file);
  return importModel(() => readModel(file, file.size > LARGEST_RESIDENT_MODEL), external, options);
}

export function importBytes(bytes: Uint8Array, options: OnnxOptions): ImportedModel {
  const external = new ExternalData(options.externalDataPath || undefined);
  return importModel(() => readModel(sourceOf(bytes), false), external, options);
}

/** For a model that holds all of its tensors. */
export function importMessages(model: Model): ImportedModel {
  return importModel(() => model, new ExternalData(undefined), {});
}

function importModel(
  read: () => Model,
  external: ExternalData,
  options: OnnxOptions,
): ImportedModel {
  let module = new Module();
  try {
    checkShapeOptions(options);
    const graph = resolveModel(read(), external);
    if (!options.skipUnknownOperators) checkOperators(graph);
    if (graph.reordered) warnOnce("the model's nodes were not in order, and have been sorted");
    buildMain(graph, module, options);
    module = expandIfStatic(module);
    external.release(false);
    return { module, outputNames: graph.outputs.map((output) => output.name) };
  } catch (error) {
    if (options.printProgramOnError) printLine(printModules(module.withSubmodules()));
    external.release(true);
    throw error;
  }
}
