import type { Argument } from "../ir/argument.ts";
import { bytesOf } from "../ir/dtype.ts";
import { type Module, shapesOf } from "../ir/module.ts";
import type { Shape } from "../ir/shape.ts";
import { digest } from "../platform/digest.ts";
import { memo } from "../util/lists.ts";
import type { Stage } from "./stage.ts";

/** Enough for a server's usual batch sizes and lengths; a plan without its weights is small. */
const CAPACITY = 128;

const LONGEST_LISTED_VALUE = 256;

interface ModuleRecord {
  readonly id: number;
  /** The inputs whose values some specialisation of the module has depended on. */
  readonly byValue: Set<number>;
}

/** A program's stages, by module and inputs. The least recently used goes when it is full. */
export class StageCache {
  private readonly stages = new Map<string, Stage>();
  private readonly records = new WeakMap<Module, ModuleRecord>();
  private modules = 0;
  private guess: string | undefined;

  find(module: Module, args: readonly Argument[]): Stage | undefined {
    const key = this.keyOf(module, shapesOf(args), args);
    const stage = this.stages.get(key);
    if (!stage) return undefined;
    if (key === this.guess) this.guess = undefined;
    this.stages.delete(key);
    this.stages.set(key, stage);
    return stage;
  }

  /** False also where the stage would depend on the inputs' values. */
  lacks(module: Module, shapes: readonly Shape[]): boolean {
    return this.recordOf(module).byValue.size === 0 && !this.stages.has(this.keyOf(module, shapes));
  }

  /** Stages are dropped only after the new one exists, so that the weights they share stay packed. */
  add(
    module: Module,
    shapes: readonly Shape[],
    args: readonly Argument[] | undefined,
    stage: Stage,
    guess = false,
  ): void {
    for (const index of stage.valuesUsed) this.recordOf(module).byValue.add(index);
    const key = this.keyOf(module, shapes, args);
    if (this.guess !== undefined) this.drop(this.guess);
    this.guess = guess ? key : undefined;
    this.drop(key);
    this.stages.set(key, stage);
    if (this.stages.size > CAPACITY) this.drop(this.stages.keys().next().value as string);
  }

  clear(): void {
    for (const key of [...this.stages.keys()]) this.drop(key);
  }

  private drop(key: string): void {
    this.stages.get(key)?.plan?.dispose();
    this.stages.delete(key);
  }

  private recordOf(module: Module): ModuleRecord {
    return memo(this.records, module, () => ({ id: this.modules++, byValue: new Set<number>() }));
  }

  private keyOf(module: Module, shapes: readonly Shape[], args?: readonly Argument[]): string {
    const { id, byValue } = this.recordOf(module);
    let key = String(id);
    for (const shape of shapes) key += ` ${shape.key}`;
    if (args) for (const index of byValue) key += ` ${index}=${valueKey(args[index])}`;
    return key;
  }
}

function valueKey(arg: Argument): string {
  if (arg.subArguments) return `[${arg.subArguments.map(valueKey).join(";")}]`;
  const bytes = bytesOf(arg.data);
  return bytes.length <= LONGEST_LISTED_VALUE ? bytes.join() : digest(bytes);
}
