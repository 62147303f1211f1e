/** The files that the build leaves in `dist/`, found alike from the sources and from a bundle. */
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { fail } from "../util/errors.ts";

export function assetPath(name: string): string {
  const places = [name, `../../dist/${name}`];
  const paths = places.map((place) => fileURLToPath(new URL(place, import.meta.url)));
  return paths.find(existsSync) ?? fail(`${name} is missing: build it with \`npm run build\``);
}

export function loadWasm(name: string): WebAssembly.Module {
  return new WebAssembly.Module(readFileSync(assetPath(name)));
}
