import type { Module } from "../ir/module.ts";

/** Notices edits to a module, and to the modules that it calls. */
export class Snapshot {
  private readonly versions: readonly (readonly [Module, number])[];

  constructor(readonly module: Module) {
    this.versions = module.withSubmodules().map((it) => [it, it.version]);
  }

  get edited(): boolean {
    return this.versions.some(([module, version]) => module.version !== version);
  }
}
