import { execFile } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { loadBuffer, MigraphxError, saveBuffer, watchTuning } from "../../core/index.ts";
import {
  CACHE_LIMIT_BYTES,
  cacheFolder,
  listCacheFiles,
} from "../../core/platform/cache-folder.ts";
import { readCache, writeCache } from "../../core/storage/cache.ts";
import { ContainerReader } from "../../core/storage/container/index.ts";
import { memorySource } from "../../core/storage/container/layout.ts";
import { readDatabase } from "../../core/tuning/database.ts";
import { tuned } from "../../core/tuning/tuned.ts";
import { folderWith } from "../onnx/models.ts";
import { mutate } from "../storage/mutate.ts";
import { forge } from "../storage/samples.ts";
import { seededRandom } from "../support/graphs.ts";
import { chain, clock, toyTarget, variantsOf } from "./toy.ts";

const test = suite("tuning");
const { write } = process.stderr;
let warnings: string[];
let environment = {};

const newUser = () => Object.assign(process.env, { MIGRAPHX_CACHE_DIR: folderWith({}) });

test.before.each(() => {
  environment = { ...process.env };
  newUser();
  warnings = [];
  performance.now = () => clock.now;
  process.stderr.write = (text) => warnings.push(text);
});

test.after.each(() => {
  for (const name of ["MIGRAPHX_CACHE_DIR", "MIOPEN_FIND_ENFORCE"]) delete process.env[name];
  Object.assign(process.env, environment);
  delete performance.now;
  process.stderr.write = write;
});

const KERNELS = {
  neg: { plain: { ms: 10 }, tiled: { ms: 8 }, wide: { ms: 5 }, tall: { ms: 7 } },
  exp: { plain: { ms: 10 }, table: { ms: 6 } },
};
const DEFAULTS = ["plain", "plain", "plain"];
const BEST = ["wide", "table", "wide"];

async function compiled(target, exhaustiveTune = false, program = chain("neg", "exp", "neg")) {
  await program.compile(tuned(tuned(target)), { exhaustiveTune });
  return program;
}

const choose = async (kernels) => variantsOf(await compiled(toyTarget(kernels), true));

test("each problem gets its fastest candidate, from a few plans, with progress", async () => {
  const target = toyTarget(KERNELS);
  const progress = [];
  const stop = watchTuning((done, total) => progress.push(`${done}/${total}`));
  assert.equal(variantsOf(await compiled(target, true)), BEST);
  stop();
  assert.equal(progress, ["0/4", "1/4", "2/4", "4/4"]);
  assert.equal([target.plans, target.live], [6, 1]);
});

test("later compiles use the database unasked, on the same device only, and search no more", async () => {
  assert.equal(variantsOf(await compiled(toyTarget(KERNELS))), DEFAULTS);
  await choose(KERNELS);
  for (const exhaustiveTune of [false, true]) {
    const target = toyTarget(KERNELS);
    assert.equal(variantsOf(await compiled(target, exhaustiveTune)), BEST);
    assert.is(target.plans, 1);
  }
  assert.equal(variantsOf(await compiled(toyTarget(KERNELS, "toy 2"))), DEFAULTS);
});

test("MIOPEN_FIND_ENFORCE=3 searches, and 4 searches again", async () => {
  const changed = { ...KERNELS, exp: { plain: { ms: 1 }, table: { ms: 6 } } };
  process.env.MIOPEN_FIND_ENFORCE = "3";
  assert.equal(variantsOf(await compiled(toyTarget(KERNELS))), BEST);
  assert.equal(variantsOf(await compiled(toyTarget(changed))), BEST);
  process.env.MIOPEN_FIND_ENFORCE = "4";
  assert.equal(variantsOf(await compiled(toyTarget(changed))), ["wide", "plain", "wide"]);
});

test("a wrong or refused candidate loses, and takes no other with it", async () => {
  const neg = { plain: { ms: 10 }, wrong: { ms: 1, error: 0.01 }, huge: { ms: 1, refuses: true } };
  assert.equal(await choose({ ...KERNELS, neg }), ["plain", "table", "plain"]);
});

test("a wrong candidate loses even where the program's result hides it", async () => {
  const kernels = {
    exp: { plain: { ms: 9 }, wrong: { ms: 1, error: 0.1 } },
    sign: { only: { ms: 1 } },
  };
  const program = await compiled(toyTarget(kernels), true, chain("exp", "sign"));
  assert.equal(variantsOf(program), ["plain", "only"]);
});

test("a gain that is tiny, within the noise, or lost elsewhere is no gain", async () => {
  for (const rival of [{ ms: 9.9 }, { ms: [5, 5, 12] }, { ms: 5, hidden: 6 }]) {
    newUser();
    const kernels = { neg: { plain: { ms: 10 }, rival }, exp: { plain: { ms: 1 } } };
    assert.equal(await choose(kernels), DEFAULTS);
  }
});

test("an abort stops the search, and frees its plans", async () => {
  const [target, controller] = [toyTarget(KERNELS), new AbortController()];
  const stop = watchTuning((done) => done === 1 && controller.abort());
  const options = { exhaustiveTune: true, signal: controller.signal };
  const error = await chain("neg")
    .compile(tuned(target), options)
    .catch((it) => it);
  stop();
  assert.equal([error === controller.signal.reason, target.live], [true, 0]);
});

test("the choices travel in the file", async () => {
  const bytes = await saveBuffer(await compiled(toyTarget(KERNELS), true));
  newUser();
  const target = toyTarget(KERNELS);
  assert.equal(variantsOf(await loadBuffer(bytes, { target })), BEST);
  assert.equal([target.plans, warnings], [1, []]);

  const { wide, ...remaining } = KERNELS.neg;
  const later = toyTarget({ ...KERNELS, neg: remaining });
  assert.equal(variantsOf(await loadBuffer(bytes, { target: later })), ["plain", "table", "plain"]);

  const other = { target: toyTarget(KERNELS, "toy 3") };
  assert.equal(variantsOf(await loadBuffer(bytes, other)), DEFAULTS);
  await loadBuffer(bytes, other);
  assert.is(warnings.length, 1);
  assert.match(warnings[0], /tuned for "toy 1", so on "toy 3"/);

  const both = await saveBuffer(await loadBuffer(bytes, { ...other, exhaustiveTune: true }));
  newUser();
  for (const it of [target, other.target]) {
    assert.equal(variantsOf(await loadBuffer(both, { target: it })), BEST);
  }
});

test("damaged tuning data gives valid kernels and the right result, or a refusal", async () => {
  const bytes = await saveBuffer(await compiled(toyTarget(KERNELS), true));
  const { content } = new ContainerReader(memorySource(bytes), "program");
  const x = Float32Array.from({ length: 8 }, (_, i) => i);
  const [expected] = await chain("neg", "exp", "neg").run({ x });
  const cases = Number(process.env.FUZZ_CASES ?? 200);
  let ran = 0;
  for (let seed = 0; seed < cases; seed++) {
    const random = seededRandom(seed);
    const stored = mutate(content.compiled.tuning[0].choices, random);
    writeCache(["tuning", "toy 1"], JSON.stringify(stored));
    const file = forge("program", { ...content, compiled: mutate(content.compiled, random) }, []);
    const program = await loadBuffer(file, { target: toyTarget(KERNELS) }).catch((error) => {
      assert.ok(error.cause instanceof MigraphxError, `seed ${seed}: ${error.message}`);
    });
    if (program) assert.ok((await program.run({ x }))[0].identical(expected), `seed ${seed}`);
    ran += program ? 1 : 0;
  }
  assert.ok(ran > 0 && ran < cases);
});

test("a cache that is damaged, off or unwritable never fails a compile", async () => {
  await choose(KERNELS);
  const [{ path }] = listCacheFiles();
  fs.writeFileSync(path, fs.readFileSync(path, "utf8").replace("wide", "tall"));
  assert.is(readDatabase("toy 1").size, 0);
  for (const setting of ["off", join(path, "beneath a file")]) {
    process.env.MIGRAPHX_CACHE_DIR = setting;
    assert.equal(await choose(KERNELS), BEST);
    assert.equal(variantsOf(await compiled(toyTarget(KERNELS))), DEFAULTS);
  }
  assert.is(warnings.length, 1);
  assert.match(warnings[0], /cannot be kept/);
});

test("the cache is private, and bounded", () => {
  writeCache(["old"], "text");
  const [{ path }] = listCacheFiles();
  if (process.getuid) {
    assert.equal(
      [cacheFolder(), path].map((it) => fs.statSync(it).mode & 0o777),
      [0o700, 0o600],
    );
    fs.chmodSync(cacheFolder(), 0o777);
    assert.is(readCache(["old"]), undefined);
    fs.chmodSync(cacheFolder(), 0o700);
  }
  assert.is(readCache(["old"]), "text");
  fs.truncateSync(path, CACHE_LIMIT_BYTES);
  fs.utimesSync(path, 1, 1);
  writeCache(["new"], "more");
  assert.equal([fs.existsSync(path), readCache(["new"])], [false, "more"]);
});

test("eight processes at once only ever see whole entries", async () => {
  const script = `
    import { readCache, writeCache } from "${new URL("../../core/storage/cache.ts", import.meta.url)}";
    for (let i = 0; i < 50; i++) {
      writeCache(["shared"], String(process.pid % 10).repeat(50_000));
      if (readCache(["shared"])?.length !== 50_000) process.exit(1);
    }`;
  const args = ["--import", "tsx", "--input-type=module", "-e", script];
  await Promise.all(Array.from({ length: 8 }, () => promisify(execFile)(process.execPath, args)));
  assert.is(listCacheFiles().length, 1);
});

test.run();
