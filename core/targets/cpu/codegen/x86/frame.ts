/** Where a tile's variables live, and the registers that one statement borrows to reach them. */
import { range, roundUp } from "../../../../util/lists.ts";
import type { Address, Isa, Statement, TileCode, Variable } from "../tile-ir.ts";
import { allocateRegisters, SPILLED, variablesOf } from "./allocate.ts";
import {
  type Assembler,
  type Memory,
  type Operand,
  RAX,
  RBP,
  RBX,
  RDX,
  RSI,
  RSP,
} from "./assembler.ts";
import { PLAIN, S, V } from "./instructions.ts";

type Kind = Variable["kind"];

const CALLEE_SAVED = [RBX, RBP, 12, 13, 14, 15];
const INT_REGISTERS = range(16).filter((register) => register !== RAX && register !== RSP);
const SLOT_ALIGNMENT = 64;
/** The most registers of one kind that a statement borrows beyond the one that is kept free. */
const MOST_BORROWED = 3;

/** A tile is called as `tile(_, arguments, heap)`, by the System V convention. */
export class Frame {
  readonly bits: 256 | 512;
  readonly heap: Memory = { base: RSP, offset: 0 };
  readonly arguments: Memory = { base: RSP, offset: 8 };
  private readonly savedStack: Memory = { base: RSP, offset: 16 };
  /** Eight bytes that any one statement may use. */
  readonly spare: Memory = { base: RSP, offset: 24 };
  private bytes = 32;
  private readonly registers: Record<Kind, readonly number[]>;
  private readonly kept: Record<Kind, number>;
  private readonly homes: Operand[];
  private readonly refuges: Record<Kind, Memory[]>;
  private statement: Statement | undefined;
  private readonly borrowed: Record<Kind, number[]> = { int: [], vec: [] };

  constructor(
    private readonly assembler: Assembler,
    code: TileCode,
    private readonly isa: Isa,
  ) {
    this.bits = isa.lanes === 16 ? 512 : 256;
    this.registers = { int: INT_REGISTERS, vec: range(isa.registers) };
    this.kept = { int: RAX, vec: isa.registers };
    const allocated = allocateRegisters(code, this.registers);
    this.homes = code.variables.map(({ kind, id, words }) => {
      if (words) return this.constant(words);
      return allocated[id] === SPILLED ? this.slot(kind) : allocated[id];
    });
    const refuges = (kind: Kind): Memory[] => range(MOST_BORROWED).map(() => this.slot(kind));
    this.refuges = { int: refuges("int"), vec: refuges("vec") };
  }

  enter(): void {
    const { assembler } = this;
    for (const register of CALLEE_SAVED) assembler.push(register);
    assembler.scalar(S.mov, RAX, RSP);
    assembler.scalar(S.addImmediate, 0, RSP, -this.bytes);
    assembler.scalar(S.andImmediate, 0, RSP, -SLOT_ALIGNMENT);
    assembler.scalar(S.movStore, RAX, this.savedStack);
    assembler.scalar(S.movStore, RDX, this.heap);
    assembler.scalar(S.mov32, RSI, RSI);
    assembler.scalar(S.add, RSI, RDX);
    assembler.scalar(S.movStore, RSI, this.arguments);
  }

  leave(): void {
    const { assembler } = this;
    assembler.scalar(S.mov, RSP, this.savedStack);
    for (const register of CALLEE_SAVED.toReversed()) assembler.pop(register);
    assembler.plain(PLAIN.vzeroupper);
    assembler.plain(PLAIN.ret);
  }

  /** Runs `emit`, and then gives back whatever it borrowed. */
  within(statement: Statement, emit: () => void): void {
    this.statement = statement;
    emit();
    for (const kind of ["int", "vec"] as const) {
      const taken = this.borrowed[kind];
      for (let i = 1; i < taken.length; i++) this.move(kind, taken[i], this.refuges[kind][i - 1]);
      taken.length = 0;
    }
  }

  home(variable: Variable): Operand {
    return this.homes[variable.id];
  }

  constant(words: readonly number[]): Memory {
    return this.assembler.constant(range(this.isa.lanes).map((lane) => words[lane % words.length]));
  }

  /** The first is kept free for this. Any more are saved to the stack meanwhile. */
  borrow(kind: Kind): number {
    const taken = this.borrowed[kind];
    let register = this.kept[kind];
    if (taken.length > 0) {
      const own = variablesOf(this.statement as Statement).filter((it) => it.kind === kind);
      const busy = [...taken, ...own.map((variable) => this.home(variable))];
      register = this.registers[kind].find((it) => !busy.includes(it)) as number;
      this.move(kind, this.refuges[kind][taken.length - 1], register);
    }
    taken.push(register);
    return register;
  }

  /** A register that holds the operand. */
  load(kind: Kind, operand: Operand): number {
    if (typeof operand === "number") return operand;
    const register = this.borrow(kind);
    this.move(kind, register, operand);
    return register;
  }

  register(variable: Variable): number {
    return this.load(variable.kind, this.home(variable));
  }

  /** Has `compute` leave the variable's value in a register, which must not be one of `avoid`. */
  define(variable: Variable, compute: (register: number) => void, avoid: Operand[] = []): void {
    const home = this.home(variable);
    const direct = typeof home === "number" && !avoid.includes(home);
    const register = direct ? home : this.borrow(variable.kind);
    compute(register);
    this.move(variable.kind, home, register);
  }

  memory({ base, index, offset }: Address): Memory {
    return { base: this.register(base), index: index && this.register(index), offset };
  }

  /** At most one of the two is in memory. */
  move(kind: Kind, to: Operand, from: Operand): void {
    if (to === from) return;
    const loading = typeof to === "number";
    const [register, other] = loading ? [to, from] : [from as number, to];
    if (kind === "int") this.assembler.scalar(loading ? S.mov : S.movStore, register, other);
    else this.assembler.vector(loading ? V.vmovups : V.vmovupsStore, register, 0, other, this);
  }

  private slot(kind: Kind): Memory {
    const size = kind === "int" ? 8 : this.bits / 8;
    const offset = roundUp(this.bytes, size);
    this.bytes = offset + size;
    return { base: RSP, offset };
  }
}
