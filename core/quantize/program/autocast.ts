import { type DType, isFloat, TYPES } from "../../ir/dtype.ts";
import type { Module } from "../../ir/module.ts";
import { Builder } from "../../ops/builder.ts";

function isFp8(type: DType): boolean {
  return isFloat(type) && TYPES[type].bits === 8;
}

/** Makes a module's fp8 parameters and results float, with converts inside. */
export function widenFp8Interface(module: Module): void {
  if (module.results.some((result) => isFp8(result.type))) {
    const b = new Builder(module, module.replaceReturn(module.results));
    const widened = module.results.map((it) => (isFp8(it.type) ? b.convert(it, "float_type") : it));
    module.replaceReturn(widened);
  }
  for (const name of module.parameterNames) {
    const old = module.getParameter(name);
    if (!old || !isFp8(old.type)) continue;
    // The name is taken until the old parameter has no users.
    const standIn = module.addParameter(`#${name}`, old.shape.withType("float_type"));
    module.replaceUses(old, new Builder(module, old).convert(standIn, old.type));
    module.remove(old);
    module.replaceUses(standIn, module.addParameter(name, standIn.shape));
    module.remove(standIn);
  }
}
