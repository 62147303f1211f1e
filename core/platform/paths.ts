/** Paths that a user gives, and those that one file gives for another. */
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { fail } from "../util/errors.ts";

export function pathOf(file: string | URL): string {
  if (file instanceof URL) return fileURLToPath(file);
  return typeof file === "string" ? file : fail("a file must be given by its path");
}

export function folderOf(path: string): string {
  return dirname(path);
}

/** The path of a file that another names. Symbolic links are the user's own, and are followed. */
export function pathInside(folder: string, location: string): string {
  if (/^([/\\]|[a-z]:)/i.test(location)) fail("an absolute path is not allowed");
  const parts: string[] = [];
  for (const part of location.split(/[/\\]/)) {
    if (part === "..") parts.pop() ?? fail("a path that leaves the model's folder is not allowed");
    else if (part !== "" && part !== ".") parts.push(part);
  }
  return join(folder, ...parts);
}
