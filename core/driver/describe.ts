/** The commands that describe the product and the machine. */
import { listGpuAdapters } from "../api/gpu.ts";
import { makeOp, operatorNames } from "../ops/registry.ts";
import { CACHE_LIMIT_BYTES, cacheFolder, listCacheFiles } from "../platform/cache-folder.ts";
import { processorName } from "../platform/compute/processor.ts";
import { printLine } from "../platform/console.ts";
import { VERSION } from "../platform/version.ts";
import { currentMachine } from "../targets/cpu/machine.ts";
import { fail } from "../util/errors.ts";
import { formatBytes } from "../util/format.ts";
import { sum } from "../util/lists.ts";
import type { Flags } from "./flags/options.ts";

/** The release of MIGraphX whose interface this is, and then our own version. */
export const VERSION_LINE = `MIGraphX Version: 2.16.0.ts-${VERSION}`;

export function describeOperator({ list, file: name }: Flags): void {
  if (list) printLine(operatorNames().join("\n"));
  else if (name === undefined) fail("Give an operator's name, or --list");
  else printLine(`${name}: \n${JSON.stringify(makeOp(name).values(), undefined, 4)}`);
}

export async function describeMachine(): Promise<void> {
  const files = listCacheFiles();
  const used = [sum(files.map((file) => file.bytes)), CACHE_LIMIT_BYTES].map(formatBytes);
  const folder = cacheFolder();
  const { isa, threads } = currentMachine();
  const adapters = await listGpuAdapters();
  const facts = {
    "migraphx-ts": VERSION,
    Node: `${process.versions.node} on ${process.platform} ${process.arch}`,
    Processor: processorName(),
    "Instruction set": `${isa.name}${isa.byteDot ? " with int8 dot products" : ""}`,
    Threads: threads,
    "GPU adapters":
      adapters.map(({ name, backend }) => `${name} (${backend})`).join(", ") || "none",
    Cache: folder ? `${folder} (${used.join(" of ")})` : "off",
  };
  for (const [name, fact] of Object.entries(facts)) printLine(`${name}: ${fact}`);
}
