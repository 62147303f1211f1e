/** RNN, GRU and LSTM. A workgroup takes one sequence through all its steps, a thread for each unit. */
import type { Instruction } from "../../../ir/instruction.ts";
import type { Shape } from "../../../ir/shape.ts";
import type { GateName } from "../../../ops/nn/gate-functions.ts";
import { checkedUpTo } from "../../../ops/nn/operands.ts";
import { CELLS, type RecurrentAttrs } from "../../../ops/nn/recurrent.ts";
import { range } from "../../../util/lists.ts";
import { detailsOf } from "../../describe.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering } from "../lowering.ts";
import { Access } from "../wgsl/access.ts";
import type { Code } from "../wgsl/code.ts";
import { constant } from "../wgsl/registers.ts";
import type { Shader } from "../wgsl/shader.ts";
import { holdsIndices, readIndex } from "./indices.ts";
import { withinBindings } from "./operands.ts";
import { packRows } from "./product/weights.ts";

const THREADS = 128;

/** Four vectors of this size fill the workgroup memory that every device has. */
const LARGEST_STATE = 1024;

type Activation = (shader: Shader, x: Code) => Code;

/** Rarer ones are left to the host. */
const ACTIVATIONS: Partial<Record<GateName, Activation>> = {
  sigmoid: (shader, x) => `1 / (1 + ${shader.call("f32_exp", `-(${x})`)})`,
  tanh: (shader, x) => shader.call("f32_tanh", x),
  relu: (shader, x) => shader.call("f32_max", x, "0"),
};

export function lowerRecurrent(ins: Instruction, lowering: GpuLowering): Tensor[] | undefined {
  const attrs = ins.attrs as RecurrentAttrs;
  const [projected, recurrence, ...rest] = lowering.inputsOf(ins);
  const [steps] = projected.lens;
  const [batch, size] = rest[0].lens;
  const usual = attrs.activations.every(({ name }) => name in ACTIVATIONS);
  const typed = projected.shape.type === "float_type" && holdsIndices(ins.inputs[5]);
  if (!usual || !typed || size > LARGEST_STATE) return undefined;
  // Transposed, so that neighbouring threads read neighbouring weights.
  const weights = packRows(lowering, recurrence.transpose([1, 0]));
  const shapes = ins.shape.subShapes as Shape[];
  const inputs = withinBindings(lowering, [projected, weights, ...rest], shapes.length + 1);
  if (!inputs) return undefined;
  const outputs = shapes.map((shape) => lowering.temporary(shape));
  const launch = { name: ins.name, inputs, outputs, details: detailsOf(ins.normalized) };
  lowering.launch(launch, (shader) => {
    const [n] = shader.workgroups([batch], THREADS);
    const access = (tensor: Tensor): Access => new Access(shader, tensor);
    const [x, w, firstHidden, firstCell, extra, lengths] = inputs.map(access);
    const [history, lastHidden, lastCell] = outputs.map(access);
    const fault = (length: number): number => checkedUpTo("sequence length", length, steps);
    const valid = { before: 0, length: steps + 1, fault };
    const length = readIndex(lowering, shader, [lengths, [n]], valid).value;
    const cells = new CellCode(shader, attrs, w, extra);
    const { hidden, cell } = cells;

    cells.forEachUnit((i) => {
      shader.line(`${hidden}[${i}] = select(${firstHidden.get([n, i])}, 0, ${length} == 0);`);
      shader.line(`${cell}[${i}] = select(${firstCell.get([n, i])}, 0, ${length} == 0);`);
    });
    shader.for("0u", length, 1, (step) => {
      const time = attrs.reverse ? shader.let(`${length} - 1 - ${step}`) : step;
      cells.advance((column) => x.get([time, n, column]));
      cells.forEachUnit((i) => {
        shader.line(`${hidden}[${i}] = ${cells.next}[${i}];`);
        history.set([time, n, i], `${hidden}[${i}]`);
      });
    });
    cells.forEachUnit((i) => {
      shader.for(length, shader.parameter(steps), 1, (time) => history.set([time, n, i], "0f"));
      lastHidden.set([n, i], `${hidden}[${i}]`);
      lastCell.set([n, i], `${cell}[${i}]`);
    });
  });
  return outputs;
}

type Projection = (column: Code) => Code;

/** One step of a cell, whose state is in workgroup memory. */
class CellCode {
  readonly hidden: Code;
  readonly next: Code;
  readonly cell: Code;
  private readonly size: Code;

  /** `extra` holds an LSTM's peepholes, or a GRU's recurrent bias. */
  constructor(
    private readonly shader: Shader,
    private readonly attrs: RecurrentAttrs,
    private readonly weights: Access,
    private readonly extra: Access,
  ) {
    [this.hidden, this.next, this.cell] = range(3).map(() => this.vector());
    this.size = shader.parameter(weights.tensor.lens[0]);
  }

  /** Every thread has finished by the time that it ends. */
  forEachUnit(body: (unit: Code) => void): void {
    this.shader.for("lane", this.size, THREADS, body);
    this.shader.line("workgroupBarrier();");
  }

  /** Fills `next`, and updates `cell`. */
  advance(x: Projection): void {
    const { shader, attrs, hidden } = this;
    const damped = attrs.cell === "gru" && !attrs.linear_before_reset ? this.vector() : undefined;
    if (damped) {
      this.forEachUnit((i) => {
        const [reset] = this.sums([1], i, hidden, x);
        shader.line(`${damped}[${i}] = ${hidden}[${i}] * ${this.gate(0, reset)};`);
      });
    }
    this.forEachUnit((i) => {
      const value = attrs.cell === "gru" ? this.gru(i, x, damped) : this.rnnOrLstm(i, x);
      shader.line(`${this.next}[${i}] = ${value};`);
    });
  }

  private gru(i: Code, x: Projection, damped: Code | undefined): Code {
    const gates = this.sums(damped ? [0] : [0, 1], i, this.hidden, x);
    const [update, reset = "1"] = gates.map((sum) => this.gate(0, sum));
    const [carried] = this.sums([2], i, damped ?? this.hidden, () => this.extra.get([i]));
    const candidate = this.gate(1, `${x(this.column(2, i))} + ${reset} * ${carried}`);
    return `(1 - ${update}) * ${candidate} + ${update} * ${this.hidden}[${i}]`;
  }

  private rnnOrLstm(i: Code, x: Projection): Code {
    const { attrs } = this;
    const sums = this.sums(range(CELLS[attrs.cell].gates), i, this.hidden, x);
    if (attrs.cell === "rnn") return this.gate(0, sums[0]);
    const cell = `${this.cell}[${i}]`;
    const peeping = (gate: number): Code =>
      this.gate(0, `${sums[gate]} + ${this.extra.get([this.column(gate, i)])} * ${cell}`);
    const admit = peeping(0);
    const keep = attrs.input_forget ? `(1 - ${admit})` : peeping(2);
    this.shader.line(`${cell} = ${keep} * ${cell} + ${admit} * ${this.gate(1, sums[3])};`);
    return `${peeping(1)} * ${this.activate(2, cell)}`;
  }

  /** For each gate, what `start` gives plus the product of its weights with `state`. */
  private sums(gates: readonly number[], i: Code, state: Code, start: Projection): Code[] {
    const { shader } = this;
    const columns = gates.map((gate) => this.column(gate, i));
    const totals = columns.map((column) => shader.var(start(column)));
    shader.for("0u", this.size, 1, (k) => {
      for (const [g, total] of totals.entries()) {
        shader.line(`${total} += ${this.weights.get([k, columns[g]])} * ${state}[${k}];`);
      }
    });
    return totals;
  }

  private column(gate: number, i: Code): Code {
    return `(${gate} * ${this.size} + ${i})`;
  }

  private gate(which: number, sum: Code): Code {
    const { shader, attrs } = this;
    if (attrs.clip <= 0) return this.activate(which, sum);
    const limit = constant(shader, "float_type", attrs.clip);
    const clipped = shader.call("f32_min", shader.call("f32_max", sum, `-${limit}`), limit);
    return this.activate(which, clipped);
  }

  private activate(which: number, x: Code): Code {
    const activation = ACTIVATIONS[this.attrs.activations[which].name] as Activation;
    return this.shader.let(activation(this.shader, x));
  }

  private vector(): Code {
    return this.shader.shared("f32", LARGEST_STATE);
  }
}
