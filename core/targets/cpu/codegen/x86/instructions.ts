/** The vector instructions that we emit, by their fields in Intel's manual. */

export interface VectorInstruction {
  /** The implied prefix: none, 66, F3 or F2. */
  readonly prefix: number;
  /** The opcode map: 0F, 0F38 or 0F3A. */
  readonly map: number;
  readonly opcode: number;
  /** The bytes that a memory operand spans in EVEX, which scales short displacements by it. */
  readonly span: number;
  /** The opcode extension, for instructions that keep it in the `reg` field. */
  readonly extension?: number;
}

const PREFIXES = { "": 0, "66": 1, F3: 2, F2: 3 };
const MAPS = { "0F": 1, "0F38": 2, "0F3A": 3 };

function form(
  prefix: keyof typeof PREFIXES,
  map: keyof typeof MAPS,
  opcode: number,
  span = 64,
  extension?: number,
): VectorInstruction {
  return { prefix: PREFIXES[prefix], map: MAPS[map], opcode, span, extension };
}

export const V = {
  vmovups: form("", "0F", 0x10),
  vmovupsStore: form("", "0F", 0x11),
  vmovqStore: form("66", "0F", 0xd6, 8),
  vbroadcastss: form("66", "0F38", 0x18, 4),
  vsqrtps: form("", "0F", 0x51),
  vandps: form("", "0F", 0x54),
  vorps: form("", "0F", 0x56),
  vxorps: form("", "0F", 0x57),
  vaddps: form("", "0F", 0x58),
  vmulps: form("", "0F", 0x59),
  vsubps: form("", "0F", 0x5c),
  vminps: form("", "0F", 0x5d),
  vdivps: form("", "0F", 0x5e),
  vmaxps: form("", "0F", 0x5f),
  vcmpps: form("", "0F", 0xc2),
  vcvtdq2ps: form("", "0F", 0x5b),
  vcvttps2dq: form("F3", "0F", 0x5b),
  /** `vrndscaleps` in EVEX. */
  vroundps: form("66", "0F3A", 0x08),
  vfmadd213ps: form("66", "0F38", 0xa8),
  vfmadd231ps: form("66", "0F38", 0xb8),
  vpaddd: form("66", "0F", 0xfe),
  vpsubd: form("66", "0F", 0xfa),
  vpmulld: form("66", "0F38", 0x40),
  vpminsd: form("66", "0F38", 0x39),
  vpmaxsd: form("66", "0F38", 0x3d),
  vpcmpeqd: form("66", "0F", 0x76),
  vpcmpgtd: form("66", "0F", 0x66),
  vpmaddwd: form("66", "0F", 0xf5),
  vpdpbusd: form("66", "0F38", 0x50),
  vpsrld: form("66", "0F", 0x72, 64, 2),
  vpsrad: form("66", "0F", 0x72, 64, 4),
  vpslld: form("66", "0F", 0x72, 64, 6),
  vpmovsxbd: form("66", "0F38", 0x21, 16),
  vpmovsxwd: form("66", "0F38", 0x23, 32),
  vpmovzxbd: form("66", "0F38", 0x31, 16),
  vpmovzxwd: form("66", "0F38", 0x33, 32),
  vcvtph2ps: form("66", "0F38", 0x13, 32),
  vcvtps2ph: form("66", "0F3A", 0x1d, 32),
  vpermilps: form("66", "0F3A", 0x04),
  // VEX only.
  vblendvps: form("66", "0F3A", 0x4a),
  vmaskmovps: form("66", "0F38", 0x2c),
  vmaskmovpsStore: form("66", "0F38", 0x2e),
  vperm2f128: form("66", "0F3A", 0x06),
  vpermd: form("66", "0F38", 0x36),
  vpshufb: form("66", "0F38", 0x00),
  kmovw: form("", "0F", 0x92),
  // EVEX only.
  vblendmps: form("66", "0F38", 0x65),
  vpmovm2d: form("F3", "0F38", 0x38),
  vpmovd2m: form("F3", "0F38", 0x39),
  vpmovdb: form("F3", "0F38", 0x31, 16),
  vpmovdw: form("F3", "0F38", 0x33, 32),
  vscalefps: form("66", "0F38", 0x2c),
  vshuff32x4: form("66", "0F3A", 0x23),
} as const;

export interface ScalarInstruction {
  readonly opcode: readonly number[];
  /** Whether its operands are 64 bits wide. */
  readonly wide: boolean;
  readonly extension?: number;
  /** The bytes of its immediate operand. */
  readonly immediate?: 1 | 4;
  /** For 16-bit operands. */
  readonly prefix?: number;
}

/** Each is `reg, r/m`, but for stores, and those with an extension, which take `r/m` alone. */
export const S = {
  mov: { opcode: [0x8b], wide: true },
  movStore: { opcode: [0x89], wide: true },
  mov32: { opcode: [0x8b], wide: false },
  mov32Store: { opcode: [0x89], wide: false },
  mov16Store: { opcode: [0x89], wide: false, prefix: 0x66 },
  mov8Store: { opcode: [0x88], wide: false },
  movImmediate: { opcode: [0xc7], wide: true, extension: 0, immediate: 4 },
  movsxd: { opcode: [0x63], wide: true },
  movzx8: { opcode: [0x0f, 0xb6], wide: false },
  movzx16: { opcode: [0x0f, 0xb7], wide: false },
  movsx8: { opcode: [0x0f, 0xbe], wide: false },
  movsx16: { opcode: [0x0f, 0xbf], wide: false },
  add: { opcode: [0x03], wide: true },
  and: { opcode: [0x23], wide: true },
  imul: { opcode: [0x0f, 0xaf], wide: true },
  addImmediate: { opcode: [0x81], wide: true, extension: 0, immediate: 4 },
  andImmediate: { opcode: [0x81], wide: true, extension: 4, immediate: 4 },
  cmpImmediate: { opcode: [0x83], wide: true, extension: 7, immediate: 1 },
  shrImmediate: { opcode: [0xc1], wide: true, extension: 5, immediate: 1 },
  imulImmediate: { opcode: [0x69], wide: true, immediate: 4 },
  dec: { opcode: [0xff], wide: true, extension: 1 },
  /** `bts r/m, reg`. */
  bts: { opcode: [0x0f, 0xab], wide: true },
  jmp: { opcode: [0xff], wide: false, extension: 4 },
  prefetcht0: { opcode: [0x0f, 0x18], wide: false, extension: 1 },
  prefetcht1: { opcode: [0x0f, 0x18], wide: false, extension: 2 },
} as const satisfies Record<string, ScalarInstruction>;

/** Those with no operands. */
export const PLAIN = {
  ret: [0xc3],
  cpuid: [0x0f, 0xa2],
  xgetbv: [0x0f, 0x01, 0xd0],
  vzeroupper: [0xc5, 0xf8, 0x77],
} as const;
