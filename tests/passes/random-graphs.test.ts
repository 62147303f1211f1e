import { test } from "uvu";
import * as assert from "uvu/assert";
import { getTarget } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import * as m from "../../core/passes/rewrite/pattern.ts";
import { rule, rulePass } from "../../core/passes/rewrite/rule.ts";
import { refTarget } from "../../core/targets/ref/index.ts";
import { checkRandomGraph, optimizedRef } from "../support/random-graphs.ts";
import { countRewrites } from "./support.ts";

async function firstReport(target, count) {
  for (let seed = 0; seed < count; seed++) {
    const report = await checkRandomGraph(target, seed);
    if (report) return report;
  }
}

async function expectNoFault(target, count) {
  const report = await firstReport(target, count);
  assert.not(report, report);
}

test("the passes change no answer, and every rule fires", async () => {
  const fired = await countRewrites(() => expectNoFault(optimizedRef, 600));
  const idle = [...fired.keys()].filter((name) => fired.get(name) === 0);
  assert.equal(idle, []);
});

test("cpu agrees with ref", () => expectNoFault(getTarget("cpu"), 300));

test("a wrong rule is caught, and its graph shrunk to the one instruction", async () => {
  const wrong = rule("wrong", m.op(ops.erf, m.any("x")), ({ x }, b) => b.apply(ops.tanh(), x));
  const passes = [rulePass("wrong", [wrong])];
  const open = async (options) => ({ ...(await refTarget.open(options)), passes });
  const report = await firstReport({ name: "faulty", open }, 100);
  assert.match(report, /in faulty: result 0 .*\n.* = @param.*\n@1 = erf.*\n@2 = @return/);
});

test.run();
