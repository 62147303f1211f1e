/** Reductions with the elementwise work around them: sums, softmax and the norms. */

import type { Instruction } from "../../../ir/instruction.ts";
import {
  Expr,
  FOLDS,
  isReduction,
  neutralOf,
  nodesOf,
  type Reduction,
} from "../../../ir/scalar.ts";
import type { Lens } from "../../../ir/shape.ts";
import type { ReduceAttrs } from "../../../ops/reduce/reduce.ts";
import { bodyExpr, lowerInstruction, variesAlongRow } from "../../../ops/structure/body.ts";
import { braces, product } from "../../../util/lists.ts";
import { layoutOrder } from "../../lowering/orders.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering, Launch } from "../lowering.ts";
import { Access } from "../wgsl/access.ts";
import type { Code } from "../wgsl/code.ts";
import { arithmetic, emitExpr, isExpressible } from "../wgsl/expression.ts";
import { constant, registerOf } from "../wgsl/registers.ts";
import type { Shader } from "../wgsl/shader.ts";
import { broadcastTo, inMemoryOrder, merged, withinBindings } from "./operands.ts";

/** Who takes a row: one thread, or a workgroup that pools its totals in one of two ways. */
type Team = "thread" | "workgroup" | "subgroups";

/** The largest subgroup, so that all of a workgroup's are full. */
const TEAM_SIZE = 128;

/** A thread folds this many elements at a time, which keeps a long sum's rounding error small. */
const BLOCK = 256;

export function lowerReduce(ins: Instruction, lowering: GpuLowering): Tensor | undefined {
  const { modules } = ins;
  const expr = modules[0] ? bodyExpr(modules[0]) : lowerInstruction(ins, [Expr.input(ins.type, 0)]);
  const inputs = isExpressible(expr) && withinBindings(lowering, lowering.inputsOf(ins), 1);
  if (!inputs) return undefined;
  const output = lowering.output(ins, layoutOrder(inputs));
  const { axes } = ins.attrs as ReduceAttrs;
  launchReduce(lowering, { name: ins.name, inputs, outputs: [output], modules }, expr, axes);
  return output;
}

export function launchReduce(lowering: GpuLowering, shown: Launch, expr: Expr, axes: Lens): void {
  const { lens } = shown.inputs[0];
  const order = inMemoryOrder(shown.inputs.find((it) => !it.shape.broadcasted) ?? shown.inputs[0]);
  const kept = order.filter((axis) => !axes.includes(axis));
  const reduced = order.filter((axis) => axes.includes(axis));
  const ordered = [...shown.outputs, ...shown.inputs].map((tensor) =>
    broadcastTo(tensor, lens).transpose([...kept, ...reduced]),
  );
  const rowsMerged = merged(ordered, kept.length, lens.length);
  const rowRank = rowsMerged[0].lens.length - kept.length;
  const tensors = merged(rowsMerged, 0, kept.length);

  const [rows, length] = [kept, reduced].map((part) => product(part.map((axis) => lens[axis])));
  const { software, subgroups } = lowering.profile;
  const teams: Team[] = subgroups ? ["subgroups", "workgroup", "thread"] : ["workgroup", "thread"];
  const worthSharing = software ? length >= BLOCK * BLOCK : length >= TEAM_SIZE / 2;
  const problem = `reduce_${rows}x${length}`;
  const team = lowering.variant(problem, worthSharing ? teams[0] : "thread", teams);
  lowering.launch({ ...shown, details: { axes: braces(axes), team, problem } }, (shader) => {
    new RowCode(shader, tensors, rowRank, team).write(expr);
  });
}

/** The reductions in passes: each needs only the totals of earlier passes. */
function passesOf(root: Expr): Expr[][] {
  const passes: Expr[][] = [];
  const depths = new Map<Expr, number>();
  for (const node of nodesOf(root)) {
    const depth = Math.max(0, ...node.args.map((arg) => depths.get(arg) as number));
    depths.set(node, depth + Number(isReduction(node.kind)));
    if (isReduction(node.kind)) passes[depth] = [...(passes[depth] ?? []), node];
  }
  return passes;
}

/** The work of one row's team. */
class RowCode {
  private readonly totals = new Map<Expr, Code>();
  private readonly tensors: Access[];
  private readonly starts: Code[];
  private readonly rowLens: Lens;
  private readonly length: Code;
  private readonly member: Code;
  private readonly members: number;

  /** `tensors` are the output and the inputs. Their last `rowRank` axes are reduced. */
  constructor(
    private readonly shader: Shader,
    tensors: readonly Tensor[],
    rowRank: number,
    private readonly team: Team,
  ) {
    const rows = tensors[0].lens.slice(0, -rowRank);
    const row = team === "thread" ? shader.threads(rows) : shader.workgroups(rows, TEAM_SIZE);
    [this.member, this.members] = team === "thread" ? ["0u", 1] : ["lane", TEAM_SIZE];
    this.tensors = tensors.map((tensor) => new Access(shader, tensor));
    this.starts = this.tensors.map((tensor) => tensor.at(row));
    this.rowLens = tensors[0].lens.slice(-rowRank);
    this.length = shader.parameter(product(this.rowLens));
  }

  write(expr: Expr): void {
    const { shader, member, members, length } = this;
    for (const pass of passesOf(expr)) this.reduce(pass);
    // A result that is the same along the row is stored once.
    shader.for(member, variesAlongRow(expr) ? length : "1u", members, (position) => {
      const places = this.placesAt(position);
      this.tensors[0].store(places[0], [this.evaluate(expr, places)]);
    });
  }

  private reduce(pass: readonly Expr[]): void {
    const { shader, member, members, length } = this;
    const start = (node: Expr): Code =>
      shader.var(constant(shader, node.type, neutralOf(FOLDS[node.kind as Reduction], node.type)));
    const totals = pass.map(start);
    shader.for(member, length, members * BLOCK, (first) => {
      const partial = pass.map(start);
      shader.for(first, `min(${first} + ${members * BLOCK}, ${length})`, members, (position) => {
        const places = this.placesAt(position);
        for (const [i, node] of pass.entries()) {
          this.fold(node, partial[i], this.evaluate(node.args[0], places));
        }
      });
      for (const [i, node] of pass.entries()) this.fold(node, totals[i], partial[i]);
    });
    for (const [i, node] of pass.entries()) {
      if (this.team === "workgroup") this.poolByTree(node, totals[i]);
      if (this.team === "subgroups") this.poolBySubgroups(node, totals[i]);
      const isMean = node.kind === "reduce_mean";
      this.totals.set(node, shader.let(isMean ? `${totals[i]} / f32(${length})` : totals[i]));
    }
  }

  private poolByTree(node: Expr, total: Code): void {
    const { shader } = this;
    const pool = shader.shared(registerOf(node.type), TEAM_SIZE);
    shader.line(`${pool}[lane] = ${total};`);
    shader.line("workgroupBarrier();");
    shader.block(`for (var reach = ${TEAM_SIZE / 2}u; reach > 0; reach >>= 1)`, () => {
      shader.if("lane < reach", () => this.fold(node, `${pool}[lane]`, `${pool}[lane + reach]`));
      shader.line("workgroupBarrier();");
    });
    shader.line(`${total} = ${pool}[0];`);
  }

  private poolBySubgroups(node: Expr, total: Code): void {
    const { shader } = this;
    shader.useSubgroups();
    const pool = shader.shared(registerOf(node.type), TEAM_SIZE);
    shader.block("for (var reach = subgroup_size >> 1; reach > 0; reach >>= 1)", () => {
      this.fold(node, total, shader.let(`subgroupShuffleXor(${total}, reach)`));
    });
    shader.if("subgroup_lane == 0", () => shader.line(`${pool}[subgroup] = ${total};`));
    shader.line("workgroupBarrier();");
    shader.line(`${total} = ${pool}[0];`);
    shader.for("1u", "subgroup_count", 1, (i) => this.fold(node, total, `${pool}[${i}]`));
  }

  private fold({ kind, type }: Expr, total: Code, value: Code): void {
    const folded = arithmetic(this.shader, FOLDS[kind as Reduction], type, total, value);
    this.shader.line(`${total} = ${folded};`);
  }

  private placesAt(position: Code): Code[] {
    const index = this.shader.unravel(position, this.rowLens);
    return this.tensors.map((access, i) => {
      const firstAxis = access.tensor.shape.ndim - index.length;
      return this.shader.let(`${this.starts[i]} + ${access.distance(index, firstAxis)}`);
    });
  }

  private evaluate(expr: Expr, places: readonly Code[]): Code {
    return emitExpr(this.shader, expr, (leaf) => {
      const input = Number(leaf.value) + 1;
      return this.totals.get(leaf) ?? this.tensors[input].load(places[input])[0];
    });
  }
}
