/** Einstein summation, as transposes, sums and matrix products. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { fail } from "../../util/errors.ts";
import { braces, product, range } from "../../util/lists.ts";
import { inFullPrecision } from "./precision.ts";
import { dropAxes, sumOver } from "./reduce.ts";

/** A letter; or a negative number, for an axis of the ellipsis counted from its end. */
type Label = string | number;
type Labels = readonly Label[];

interface Term {
  readonly value: Instruction;
  readonly labels: Labels;
}

const SUBSCRIPTS = /^([a-zA-Z]*)(\.\.\.)?([a-zA-Z]*)$/;

/** `hiddenFor` gives the number of axes in the ellipsis, from the number of letters. */
function parseLabels(text: string, hiddenFor: (letters: number) => number): Labels {
  const [, before, ellipsis, after] = SUBSCRIPTS.exec(text) ?? fail(`"${text}" are not subscripts`);
  const hidden = ellipsis ? hiddenFor(before.length + after.length) : 0;
  return [...before, ...range(-hidden, 0), ...after];
}

function parseEquation(
  equation: string,
  inputs: readonly Instruction[],
): { terms: Term[]; output: Labels } {
  const [left, right, ...extra] = equation.replace(/\s/g, "").split("->");
  const texts = left.split(",");
  if (texts.length !== inputs.length || extra.length > 0) {
    fail(`"${equation}" is not an equation for ${inputs.length} inputs`);
  }
  const terms = inputs.map((value, i) => {
    const labels = parseLabels(texts[i], (letters) => value.ndim - letters);
    if (labels.length !== value.ndim) fail(`"${texts[i]}" does not fit ${braces(value.lens)}`);
    return { value, labels };
  });
  const all = terms.flatMap((term) => term.labels);
  const hidden = new Set(all.filter((label) => typeof label === "number")).size;
  const lone = all.filter(
    (it) => typeof it === "string" && all.indexOf(it) === all.lastIndexOf(it),
  );
  const output = parseLabels(right ?? `...${lone.sort().join("")}`, () => hidden);
  if (output.some((label, i) => !all.includes(label) || output.indexOf(label) !== i)) {
    fail(`the result of "${equation}" must name axes of the inputs, once each`);
  }
  return { terms, output };
}

class Contraction {
  private readonly lengths = new Map<Label, number>();

  constructor(
    private readonly b: Builder,
    terms: readonly Term[],
  ) {
    for (const { value, labels } of terms) {
      labels.forEach((label, axis) => {
        const [known, len] = [this.lengths.get(label) ?? 1, value.lens[axis]];
        if (known === 1) this.lengths.set(label, len);
        else if (len !== 1 && len !== known) fail(`axis ${label} has lengths ${known} and ${len}`);
      });
    }
  }

  /** With each label once, and without the axes that are only broadcast. */
  simplified({ value, labels }: Term): Term {
    const lens = this.lensOf(labels);
    const broadcast = range(labels.length).filter((axis) => value.lens[axis] !== lens[axis]);
    const kept = labels.filter((_, axis) => !broadcast.includes(axis));
    return this.diagonals({ value: dropAxes(this.b, value, broadcast), labels: kept });
  }

  /** Sums over every label but the `needed`. */
  summed({ value, labels }: Term, needed: Labels): Term {
    const axes = range(labels.length).filter((axis) => !needed.includes(labels[axis]));
    return {
      value: dropAxes(this.b, sumOver(this.b, value, axes), axes),
      labels: labels.filter((label) => needed.includes(label)),
    };
  }

  product(first: Term, second: Term, needed: Labels): Term {
    const left = this.summed(first, [...needed, ...second.labels]);
    const right = this.summed(second, [...needed, ...first.labels]);
    const shared = left.labels.filter((label) => right.labels.includes(label));
    const batch = shared.filter((label) => needed.includes(label));
    const inner = shared.filter((label) => !needed.includes(label));
    const [rows, columns] = [left, right].map((it) => it.labels.filter((l) => !shared.includes(l)));
    const x = this.matrices(left, batch, rows, inner);
    const y = this.matrices(right, batch, inner, columns);
    const result = inner.length > 0 ? this.b.matmul(x, y) : this.b.mul(x, y);
    const labels = [...batch, ...rows, ...columns];
    return { value: this.b.reshape(result, this.lensOf(labels)), labels };
  }

  arranged({ value, labels }: Term, order: Labels): Instruction {
    const permutation = order.map((label) => labels.indexOf(label));
    return this.b.transpose(value, permutation);
  }

  private matrices(term: Term, batch: Labels, rows: Labels, columns: Labels): Instruction {
    const sides = [rows, columns].map((side) => product(this.lensOf(side)));
    const arranged = this.arranged(term, [...batch, ...rows, ...columns]);
    return this.b.reshape(arranged, [...this.lensOf(batch), ...sides]);
  }

  /** The diagonal of an n by n matrix is every (n + 1)th element. */
  private diagonals({ value, labels }: Term): Term {
    const second = labels.findIndex((label, axis) => labels.indexOf(label) !== axis);
    if (second < 0) return { value, labels };
    const first = labels.indexOf(labels[second]);
    const others = range(labels.length).filter((axis) => axis !== first && axis !== second);
    const length = value.lens[first];
    const square = this.b.transpose(value, [...others, first, second]);
    const flat = this.b.reshape(square, [...square.lens.slice(0, -2), length * length]);
    return this.diagonals({
      value: this.b.apply(ops.step({ axes: [others.length], steps: [length + 1] }), flat),
      labels: [...others, first].map((axis) => labels[axis]),
    });
  }

  private lensOf(labels: Labels): number[] {
    return labels.map((label) => this.lengths.get(label) ?? 1);
  }
}

function contract(b: Builder, equation: string, inputs: readonly Instruction[]): Instruction {
  const { terms, output } = parseEquation(equation, inputs);
  const contraction = new Contraction(b, terms);
  const simple = terms.map((term) => contraction.simplified(term));
  const result = simple.reduce((total, term, i) => {
    const later = simple.slice(i + 1).flatMap((it) => it.labels);
    return contraction.product(total, term, [...output, ...later]);
  });
  return contraction.arranged(contraction.summed(result, output), output);
}

/** As numpy's `einsum`. The inputs are multiplied from left to right. */
export function einsum(b: Builder, equation: string, inputs: readonly Instruction[]): Instruction {
  return inFullPrecision(b, inputs, (...wide) => contract(b, equation, wide));
}
