/** Our encodings against GNU's: objdump must read ours as it reads what `as` makes of the text. */
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Assembler, Label } from "../../core/targets/cpu/codegen/x86/assembler.ts";
import { PLAIN, S, V } from "../../core/targets/cpu/codegen/x86/instructions.ts";
import { range } from "../../core/util/lists.ts";

const isGnu = (tool) => /^GNU/.test(spawnSync(tool, ["--version"]).stdout ?? "");
const withGnu = process.arch === "x64" && isGnu("as") && isGnu("objdump") ? test : test.skip;

const LOW = ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"];
const POINTERS = { 1: "byte", 2: "word", 4: "dword", 8: "qword" };

function general(number, bytes = 8) {
  if (number >= 8) return `r${number}${{ 1: "b", 2: "w", 4: "d", 8: "" }[bytes]}`;
  return bytes === 1 ? `${LOW[number][0]}l` : `${{ 2: "", 4: "e", 8: "r" }[bytes]}${LOW[number]}`;
}

const vector = (number, bits) => `${{ 256: "y", 512: "z" }[bits] ?? "x"}mm${number}`;

/** Every base, with displacements on both sides of each limit of the short forms. */
const OFFSETS = [
  0, 1, 4, -128, 127, 128, 508, 512, 2032, 2048, 4064, 4096, 8128, 8192, -8192, -8256,
];
const PLACES = [
  ...range(16).map((base) => ({ base, offset: 0 })),
  ...OFFSETS.map((offset, base) => ({ base, offset })),
  ...[0, 5, 9, 12, 13].map((index, i) => ({ base: [13, 4, 5, 12, 2][i], index, offset: 64 * i })),
];

const address = ({ base, index, offset }) =>
  `[${general(base)}${index === undefined ? "" : `+${general(index)}`}+${offset}]`;

function disassemble(...args) {
  const listing = execFileSync("objdump", ["-M", "intel", "--no-show-raw-insn", ...args], {
    encoding: "utf8",
    maxBuffer: 1 << 26,
  });
  return Array.from(listing.matchAll(/^\s*[0-9a-f]+:\t(.*)$/gm), ([, text]) =>
    text.replace("{evex} ", "").replace(/\s+/g, " "),
  );
}

/** `write` gets an assembler, and a function to tell what each instruction should be. */
function expectSameCode(write) {
  const [assembler, lines] = [new Assembler(), []];
  write(assembler, (line) => lines.push(line));
  const folder = mkdtempSync(join(tmpdir(), "migraphx-"));
  try {
    const [ours, theirs] = ["ours.bin", "theirs.o"].map((name) => join(folder, name));
    writeFileSync(ours, assembler.finish());
    execFileSync("as", ["-o", theirs], { input: `.intel_syntax noprefix\n${lines.join("\n")}\n` });
    const actual = disassemble("-D", "-b", "binary", "-m", "i386:x86-64", ours);
    const expected = disassemble("-d", theirs);
    assert.is(expected.length, lines.length);
    for (const [i, line] of expected.entries()) assert.is(actual[i], line, `${actual[i]}: ${line}`);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/**
 * Operands in Intel's order: `r` the register, `v` the middle one, `m` a register or memory, `M`
 * memory alone, `R` a register alone, and `i` an immediate. A digit divides the width. `k` is `r` as
 * an opmask in EVEX, `K` is `m` as one, `g` is `m` as a general register, and `s` a register in
 * the immediate. The default is "r v m".
 */
const FORMS = {
  "r m": "vmovups vsqrtps vcvtdq2ps vcvttps2dq",
  "m r": "vmovupsStore",
  "M r": "vmovqStore",
  "r m4": "vbroadcastss vpmovsxbd vpmovzxbd",
  "r m2": "vpmovsxwd vpmovzxwd vcvtph2ps",
  "m4 r": "vpmovdb",
  "m2 r": "vpmovdw",
  "m2 r i": "vcvtps2ph",
  "r m i": "vroundps vpermilps",
  "r R i": "vpsrld vpsrad vpslld",
  "k v m": "vpcmpeqd vpcmpgtd",
  "k v m i": "vcmpps",
  "r v m i": "vperm2f128 vshuff32x4",
  "r v m s": "vblendvps",
  "r v M": "vmaskmovps",
  "M v r": "vmaskmovpsStore",
  "r K": "vpmovm2d",
  "k R": "vpmovd2m",
  "k g": "kmovw",
};

function widthsOf(name) {
  if (/vmovq|kmovw/.test(name)) return [128];
  if (/vblendvps|vmaskmov|vperm2f128|vpermd|vpshufb/.test(name)) return [256];
  return /vblendm|vpmovm2d|vpmovd|vscalef|vshuff|vpdpbusd/.test(name) ? [512] : [256, 512];
}

function writeVector(assembler, name, bits, seed, place) {
  const form = Object.keys(FORMS).find((it) => FORMS[it].split(" ").includes(name)) ?? "r v m";
  if (place ? !/m/i.test(form) : /M/.test(form)) return undefined;
  const count = bits === 512 ? 32 : 16;
  const masks = form.includes("k") && bits !== 256;
  const r = seed % (masks ? 8 : count);
  const v = form.includes("v") ? (7 * seed + 3) % count : 0;
  const m = (11 * seed + 5) % (form.includes("K") ? 8 : count);
  const mask = bits === 512 && !/k|K/.test(form) ? seed % 8 : 0;
  const zeroing = mask > 0 && seed % 3 === 0 && form[0] === "r";
  const immediate = form.includes("s") ? (seed % 16) << 4 : form.includes("i") ? 9 : undefined;
  assembler.vector(V[name], r, v, place ?? m, { bits, immediate, mask, zeroing });

  const operands = form.split(" ").map(([kind, divisor = 1]) => {
    const rm = place ? address(place) : vector(m, bits / divisor);
    const k = masks ? `k${r}` : vector(r, bits);
    const others = { k, K: `k${m}`, g: general(m, 4), i: immediate, s: vector(seed % 16, bits) };
    return { r: vector(r, bits), v: vector(v, bits), ...others }[kind] ?? rm;
  });
  if (mask) operands[0] += `{k${mask}}${zeroing ? "{z}" : ""}`;
  const mnemonic = name === "vroundps" && bits === 512 ? "vrndscaleps" : name.replace("Store", "");
  return `${mnemonic} ${operands.join(",")}`;
}

withGnu("vector instructions", () =>
  expectSameCode((assembler, expect) => {
    for (const name of Object.keys(V)) {
      for (const bits of widthsOf(name)) {
        for (const [seed, place] of [...Array(32), ...PLACES].entries()) {
          const line = writeVector(assembler, name, bits, seed, place);
          if (line) expect(line);
        }
      }
    }
  }),
);

function writeScalar(assembler, name, seed, place) {
  const { wide, extension, immediate } = S[name];
  const [, mnemonic, bits, suffix] = name.match(/^(prefetcht\d|[a-z]+)(\d*)([A-Z]\w+)?$/);
  const narrow = { movsxd: 4, prefetcht0: 1, prefetcht1: 1 }[name] ?? (bits / 8 || 8);
  if (!place && narrow === 1) return undefined;
  const stores = suffix === "Store" || name === "bts";
  // Without a prefix, only the first four registers have a low byte.
  const r = stores && narrow === 1 ? (seed % 4) + (seed & 8) : seed % 16;
  const m = (11 * seed + 5) % 16;
  const value = { 1: 5, 4: seed % 2 ? -70_000 : 300 }[immediate];
  assembler.scalar(S[name], r, place ?? m, value);

  const rm = place ? `${POINTERS[narrow]} ptr ${address(place)}` : general(m, narrow);
  const register = extension === undefined ? [general(r, stores ? narrow : wide ? 8 : 4)] : [];
  const operands = stores ? [rm, ...register] : [...register, rm];
  return `${mnemonic} ${[...operands, ...(immediate ? [value] : [])].join(",")}`;
}

withGnu("scalar instructions", () =>
  expectSameCode((assembler, expect) => {
    for (const name of Object.keys(S)) {
      for (const [seed, place] of [...Array(16), ...PLACES].entries()) {
        const line = writeScalar(assembler, name, seed, place);
        if (line) expect(line);
      }
    }
    for (const [name, bytes] of Object.entries(PLAIN)) {
      assembler.plain(bytes);
      expect(name);
    }
    for (const register of range(16)) {
      for (const name of ["push", "pop"]) {
        assembler[name](register);
        expect(`${name} ${general(register)}`);
      }
    }
  }),
);

test("displacements count from the end of the instruction, and constants are aligned", () => {
  const [assembler, top] = [new Assembler(), new Label()];
  assembler.place(top);
  assembler.vector(V.vroundps, 0, 0, assembler.constant(range(8)), { bits: 256, immediate: 1 });
  assembler.jumpIf("not zero", top);
  const code = new DataView(assembler.finish().buffer);
  assert.is(10 + code.getInt32(5, true), 32);
  assert.is(code.getInt32(12, true), -16);
  assert.is(code.getInt32(32 + 4 * 7, true), 7);
});

test.run();
