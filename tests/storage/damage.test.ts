import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encode } from "@msgpack/msgpack";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  Argument,
  Literal,
  load,
  loadBuffer,
  Program,
  save,
  saveBuffer,
} from "../../core/index.ts";
import { expectRefusal, folderWith } from "../onnx/models.ts";
import { f32, graph } from "../support/graphs.ts";
import { branching, FORMATS, forge, openBatchModel } from "./samples.ts";

function holding(literal) {
  return new Program(graph({}, (b) => b.literal(literal)));
}

test("a file cut anywhere is refused as cut short", async () => {
  for (const format of FORMATS) {
    const bytes = await saveBuffer(branching(), { format });
    // A shorter start is not yet recognisable, and JSON's last byte is a line end.
    for (let length = format === "json" ? 40 : 8; length < bytes.length - 1; length++) {
      await expectRefusal(() => loadBuffer(bytes.subarray(0, length)), /cut short/);
    }
  }
});

test("any flipped byte is refused", async () => {
  for (const format of FORMATS) {
    const bytes = await saveBuffer(branching(), { format });
    for (let at = 0; at < bytes.length; at++) {
      const flipped = bytes.with(at, bytes[at] ^ 0x10);
      await expectRefusal(() => loadBuffer(flipped), /damaged|cut short/);
    }
  }
});

test("a flipped byte in a weight that stays in the file is refused by load", async () => {
  const file = join(folderWith({}), "large.mxr");
  await save(holding(Literal.of(Argument.zeros(f32(9_000_000)))), file);
  writeFileSync(file, readFileSync(file).with(30_000_000, 1));
  await expectRefusal(() => load(file), /large.mxr: it is damaged: its tensor data fails/);
});

test("a newer version is refused as such", async () => {
  const binary = await saveBuffer(branching());
  new Uint32Array(binary.buffer, 8, 2).set([2, ~2]);
  const text = Buffer.from(await saveBuffer(branching(), { format: "json" })).toString();
  for (const bytes of [binary, Buffer.from(text.replace('"version": 1', '"version": 2'))]) {
    await expectRefusal(() => loadBuffer(bytes), /version 2, .* upgrade migraphx-ts/);
  }
});

test("other files are recognised", async () => {
  const amd = { version: 8, migraphx_version: "2.16.0", targets: [], contexts: [], modules: {} };
  const files = [
    [encode(amd), /saved by AMD's MIGraphX/],
    [JSON.stringify(amd, Object.keys(amd).sort()), /saved by AMD's MIGraphX/],
    [openBatchModel(), /an ONNX model/],
    ["version https://git-lfs.github.com/spec/v1\n", /Git LFS pointer/],
    ["", /empty/],
  ];
  for (const [content, cause] of files) {
    await expectRefusal(() => loadBuffer(Buffer.from(content)), cause);
  }
  await expectRefusal(() => load(folderWith({})), /it is a folder/);
  await expectRefusal(() => load("x.mxr", { format: "xml" }), /^Unknown format: xml/);
});

test("content that is wrong, under checksums that are right", async () => {
  const shape = { type: "float_type", lens: [2] };
  const literal = (more) => ({ op: "@literal", literal: { shape, blob: 0, offset: 0, ...more } });
  const refusals = [
    [[literal({ offset: 1 })], /reaches beyond its data/],
    [[literal({ shape: { ...shape, strides: [2] } })], /reaches beyond its data/],
    [[literal({ blob: 1 })], /blob 1 does not exist/],
    [[{ op: "neg", inputs: [0] }], /used before it is defined/],
    [[literal(), { op: "group", inputs: [0], modules: [0] }], /calls itself/],
    [[{ op: "cpu::gemm", inputs: [] }], /Operator not found/],
  ];
  for (const [nodes, cause] of refusals) {
    const modules = [{ name: "main", parameters: [], nodes }];
    const bytes = forge("program", { modules, output_names: [], edits: [] }, [new Uint8Array(8)]);
    await expectRefusal(() => loadBuffer(bytes), cause);
  }
});

test("a save that fails or is aborted leaves the old file, and nothing else", async () => {
  const folder = folderWith({ "model.mxr": "old" });
  const file = join(folder, "model.mxr");
  const load = () => assert.unreachable("the weight is gone");
  const broken = holding(new Literal(f32(100), { key: "broken", bytes: 400, load }));
  await expectRefusal(() => save(broken, file), /the weight is gone/);
  const signal = AbortSignal.abort();
  assert.is(await save(branching(), file, { signal }).catch((error) => error), signal.reason);
  assert.equal([readdirSync(folder), readFileSync(file, "utf8")], [["model.mxr"], "old"]);
  await expectRefusal(() => save(branching(), join(folder, "a", "b")), /folder does not exist/);
  await expectRefusal(() => save(branching(), folder), /it is a folder/);

  const unrecorded = branching();
  unrecorded.edits.push({ name: "homemade", apply() {} });
  await expectRefusal(() => save(unrecorded, file), /homemade cannot be saved/);
});

test("killing a save leaves the old file whole", async () => {
  const folder = folderWith({ "model.mxr": "old" });
  const script = `
    import * as mx from "${new URL("../../dist/index.js", import.meta.url)}";
    const program = new mx.Program();
    const load = () => process.kill(process.pid, "SIGKILL");
    const shape = new mx.Shape("float_type", [100]);
    program.source.addLiteral(new mx.Literal(shape, { key: "fatal", bytes: 400, load }));
    await mx.save(program, "model.mxr");`;
  await once(
    spawn(process.execPath, ["--input-type=module", "-e", script], { cwd: folder }),
    "exit",
  );
  assert.is(readdirSync(folder).length, 2, "the save had begun");
  assert.is(readFileSync(join(folder, "model.mxr"), "utf8"), "old");
});

test("saving through a symbolic link keeps the link", async () => {
  const folder = folderWith({ real: "old" });
  symlinkSync("real", join(folder, "link"));
  await save(branching(), join(folder, "link"));
  assert.is(readlinkSync(join(folder, "link")), "real");
  assert.ok((await load(join(folder, "real"))).equals(branching()));
});

test.run();
