/** Emits a tile as AVX2 or AVX-512 machine code. */
import {
  type Address,
  FORMAT_BYTES,
  type Isa,
  type Statement,
  type TileCode,
  type Variable,
} from "../tile-ir.ts";
import { Assembler, Label } from "./assembler.ts";
import { VectorEmitter } from "./emit-vector.ts";
import { Frame } from "./frame.ts";
import { S, V } from "./instructions.ts";

const TAIL_MASK = 1;

const WITH_VARIABLE = { int_add: S.add, int_mul: S.imul, int_and: S.and };
const WITH_IMMEDIATE = {
  int_add: S.addImmediate,
  int_mul: S.imulImmediate,
  int_and: S.andImmediate,
  int_shr: S.shrImmediate,
};
const BYTE_MOVES = {
  [FORMAT_BYTES.u8]: [S.movzx8, S.mov8Store],
  [FORMAT_BYTES.u16]: [S.movzx16, S.mov16Store],
  [FORMAT_BYTES.word]: [S.mov32, S.mov32Store],
};

export function emitNativeTile(code: TileCode, isa: Isa): Uint8Array {
  const assembler = new Assembler();
  const frame = new Frame(assembler, code, isa);
  const emitter = new Emitter(assembler, frame);
  frame.enter();
  for (const statement of code.statements) frame.within(statement, () => emitter.emit(statement));
  frame.leave();
  return assembler.finish();
}

/** Integer statements and control flow. */
class Emitter {
  private readonly vectors: VectorEmitter;
  private readonly blocks: { top: Label | undefined; exit: Label }[] = [];

  constructor(
    private readonly assembler: Assembler,
    private readonly frame: Frame,
  ) {
    this.vectors = new VectorEmitter(assembler, frame, TAIL_MASK);
  }

  emit(statement: Statement): unknown {
    const { assembler, frame } = this;
    const { op, operands, immediate } = statement;
    const result = statement.result as Variable;
    const address = statement.address as Address;
    switch (op) {
      case "int_constant":
        return assembler.scalar(S.movImmediate, 0, frame.home(result), immediate);
      case "arguments":
      case "heap":
        return frame.define(result, (to) => frame.move("int", to, frame[op]));
      case "load_int":
        return frame.define(result, (to) => assembler.scalar(S.movsxd, to, frame.memory(address)));
      case "load_pointer": {
        const heap = frame.home(operands[0]);
        const load = (to: number): void => {
          assembler.scalar(S.mov32, to, frame.memory(address));
          assembler.scalar(S.add, to, heap);
        };
        return frame.define(result, load, [heap]);
      }
      case "int_add":
      case "int_mul":
      case "int_and":
      case "int_shr":
        return this.arithmetic(op, statement);
      case "move_bytes": {
        // The first register borrowed is RAX, whose low byte needs no prefix.
        const value = frame.borrow("int");
        const [load, store] = BYTE_MOVES[immediate];
        assembler.scalar(load, value, { base: frame.register(operands[0]), offset: 0 });
        return assembler.scalar(store, value, frame.memory(address));
      }
      case "prefetch":
        return assembler.scalar(immediate ? S.prefetcht1 : S.prefetcht0, 0, frame.memory(address));
      case "set_tail":
        return this.setTail(operands[0]);
      case "repeat":
      case "when":
        return this.begin(operands[0], op === "repeat");
      case "end":
        return this.end(operands[0]);
      default:
        return this.vectors.emit(statement);
    }
  }

  private arithmetic(op: keyof typeof WITH_IMMEDIATE, statement: Statement): void {
    const { assembler, frame } = this;
    const [a, b] = statement.operands.map((operand) => frame.home(operand));
    const compute = (to: number): void => {
      frame.move("int", to, a);
      if (op !== "int_shr" && b !== undefined) assembler.scalar(WITH_VARIABLE[op], to, b);
      else if (op !== "int_add" || statement.immediate !== 0) {
        assembler.scalar(WITH_IMMEDIATE[op], to, to, statement.immediate);
      }
    };
    frame.define(statement.result as Variable, compute, b === undefined ? [] : [b]);
  }

  /** The mask is 2^count - 1. */
  private setTail(count: Variable): void {
    const { assembler, frame } = this;
    const bits = frame.borrow("int");
    assembler.scalar(S.movImmediate, 0, bits, 0);
    assembler.scalar(S.bts, frame.register(count), bits);
    assembler.scalar(S.dec, 0, bits);
    assembler.vector(V.kmovw, TAIL_MASK, 0, bits, { bits: 128 });
  }

  private begin(condition: Variable, loops: boolean): void {
    const block = { top: loops ? new Label() : undefined, exit: new Label() };
    this.assembler.scalar(S.cmpImmediate, 0, this.frame.home(condition), 0);
    this.assembler.jumpIf("zero", block.exit);
    if (block.top) this.assembler.place(block.top);
    this.blocks.push(block);
  }

  private end(counter: Variable): void {
    const [{ top, exit }] = this.blocks.splice(-1);
    if (top) {
      this.assembler.scalar(S.dec, 0, this.frame.home(counter));
      this.assembler.jumpIf("not zero", top);
    }
    this.assembler.place(exit);
  }
}
