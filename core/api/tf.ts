import { readGraphFile } from "../import/tf/file/read.ts";
import { importGraph, type TfOptions } from "../import/tf/index.ts";
import { OPERATOR_NAMES } from "../import/tf/support.ts";
import { pathOf } from "../platform/paths.ts";
import { withContext } from "../util/errors.ts";
import { Program } from "./program.ts";

export type { TfOptions };

/** Reads a binary frozen GraphDef. */
export function parseTf(file: string | URL, options: TfOptions = {}): Program {
  const path = pathOf(file);
  try {
    const { module, outputNames } = importGraph(readGraphFile(path), options);
    return new Program(module, outputNames);
  } catch (error) {
    throw withContext(`Cannot parse ${path}`, error);
  }
}

/** Sorted. */
export function getTfOperators(): string[] {
  return [...OPERATOR_NAMES];
}
