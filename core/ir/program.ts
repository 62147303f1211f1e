import { fail } from "../util/errors.ts";
import { Module } from "./module.ts";
import { printModules } from "./print.ts";

/** A main module and those that it calls. The API's `Program` adds compiling and running. */
export class ProgramGraph {
  private readonly created: Module[] = [];

  constructor(protected main = new Module()) {}

  getMainModule(): Module {
    return this.main;
  }

  createModule(name: string): Module {
    if (this.getModules().some((it) => it.name === name)) fail(`Module already exists: ${name}`);
    const module = new Module(name);
    this.created.push(module);
    return module;
  }

  /** Main first. */
  getModules(): Module[] {
    return [...new Set([...this.getMainModule().withSubmodules(), ...this.created])];
  }

  toString(): string {
    return printModules(this.getModules());
  }

  /** As in MIGraphX, programs are equal when they print alike. */
  equals(other: ProgramGraph): boolean {
    return this.toString() === other.toString();
  }
}
