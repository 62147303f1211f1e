import type { Operation, Operator } from "../ir/operation.ts";
import { fail, withContext } from "../util/errors.ts";
import * as ops from "./index.ts";

const OPERATORS = new Map<string, Operator>();
for (const exported of Object.values<unknown>(ops)) {
  const operator = exported as Operator;
  if (typeof exported === "function" && "opName" in exported) {
    OPERATORS.set(operator.opName, operator);
  }
}

export function operatorNames(): string[] {
  return [...OPERATORS.keys()].sort();
}

export function findOperator(name: string): Operator {
  return OPERATORS.get(name) ?? fail(`Operator not found: ${name}`);
}

/** An operation from its name and attributes, which are checked. */
export function makeOp(name: string, attrs: Readonly<Record<string, unknown>> = {}): Operation {
  const operator = findOperator(name);
  const parsed = Object.entries(attrs).map(([key, value]) => {
    const declared = operator.attrList.find(([known]) => known === key);
    if (!declared) fail(`No key '${key}' in ${name}`);
    try {
      return [key, declared[1].parse(value)];
    } catch (error) {
      throw withContext(`${name}: attribute ${key}`, error);
    }
  });
  return operator(Object.fromEntries(parsed));
}
