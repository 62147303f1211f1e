/** Activations as formulas of pointwise operators, in their input's own type. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";

export function geluErf(b: Builder, x: Instruction): Instruction {
  const erf = b.map(ops.erf(), b.mul(x, Math.SQRT1_2));
  return b.mul(b.mul(x, 0.5), b.add(erf, 1));
}

export function geluTanh(b: Builder, x: Instruction): Instruction {
  const scale = Math.sqrt(2 / Math.PI);
  const cubic = b.mul(x, b.add(b.mul(b.mul(x, x), 0.044715 * scale), scale));
  return b.mul(b.mul(x, 0.5), b.add(b.map(ops.tanh(), cubic), 1));
}

/** x · sigmoid(alpha · x). With an alpha of 1.702 it is the quick GELU. */
export function swish(b: Builder, x: Instruction, alpha = 1): Instruction {
  return b.mul(x, b.map(ops.sigmoid(), alpha === 1 ? x : b.mul(x, alpha)));
}

export function hardSigmoid(b: Builder, x: Instruction, alpha: number, beta: number): Instruction {
  return b.map(ops.clip(), b.add(b.mul(x, alpha), beta), 0, 1);
}

export function hardSwish(b: Builder, x: Instruction): Instruction {
  return b.mul(x, hardSigmoid(b, x, 1 / 6, 0.5));
}

/** log(1 + exp(x)), in a form that cannot overflow. */
export function softplus(b: Builder, x: Instruction): Instruction {
  const tail = b.map(ops.exp(), b.map(ops.neg(), b.map(ops.abs(), x)));
  return b.add(b.map(ops.relu(), x), b.map(ops.log1p(), tail));
}

export function softsign(b: Builder, x: Instruction): Instruction {
  return b.div(x, b.add(b.map(ops.abs(), x), 1));
}

export function mish(b: Builder, x: Instruction): Instruction {
  return b.mul(x, b.map(ops.tanh(), softplus(b, x)));
}
