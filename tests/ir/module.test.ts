/** Editing a module, as seen in its printed form. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Module } from "../../core/index.ts";
import { Literal } from "../../core/ir/literal.ts";
import { printModules } from "../../core/ir/print.ts";
import * as ops from "../../core/ops/index.ts";
import { range } from "../../core/util/lists.ts";
import { f32, graph, seededRandom } from "../support/graphs.ts";

/** neg(x) + neg(x) */
function sample() {
  const module = new Module();
  const x = module.addParameter("x", f32(2, 3));
  const neg = module.addInstruction(ops.neg(), [x]);
  const add = module.addInstruction(ops.add(), [neg, neg]);
  module.addReturn([add]);
  return { module, x, neg, add };
}

/** It also checks that the links and the lists of users agree with the instructions. */
function expectLines(module, ...lines) {
  const all = module.instructions();
  assert.is(module.size, all.length);
  assert.is(module.last, all.at(-1));
  for (const [i, ins] of all.entries()) {
    assert.is(ins.previous, all[i - 1]);
    const users = all.flatMap((user, at) => user.inputs.filter((it) => it === ins).map(() => at));
    assert.equal(ins.outputs.map((user) => all.indexOf(user)).sort(), users);
  }
  const printed = String(module).replace(/ -> .*/g, "");
  assert.equal(printed.trimEnd().split("\n"), ["x = @param:x", ...lines]);
}

test("a line has a name, an operation, its inputs and its shape", () => {
  const module = new Module();
  const x = module.addParameter("x", f32(2, 1));
  module.addLiteral(Literal.from(f32(11), Array(11).fill(0)));
  const short = module.addLiteral(Literal.from(f32(1, 2), [1.5, -2]));
  const turned = module.addInstruction(ops.transpose({ permutation: [1, 0] }), [x]);
  module.addReturn([turned, short]);
  assert.equal(printModules([module]).trimEnd().split("\n"), [
    'module: "main"',
    "@0 = @literal{1.5, -2} -> float_type, {1, 2}, {2, 1}",
    "@1 = @literal{ ... } -> float_type, {11}, {1}",
    "x = @param:x -> float_type, {2, 1}, {1, 1}",
    "@3 = transpose[permutation={1, 0}](x) -> float_type, {1, 2}, {1, 1}",
    "@4 = @return(@3,@0)",
  ]);
});

test("names in a submodule carry its name", () => {
  const body = graph({ x0: f32() }, (b, { x0 }) => b.apply(ops.neg(), x0));
  body.name = "body";
  const main = graph({ x: f32(2) }, (b, { x }) => b.call(ops.pointwise(), [x], [body]));
  const text = printModules(main.withSubmodules());
  assert.match(text, "@1 = pointwise(x), [body] -> float_type, {2}, {1}");
  assert.match(text, "body:@1 = neg(body:x0)");
});

test("an added instruction goes ahead of the return", () => {
  const { module, add } = sample();
  module.replaceReturn([module.addInstruction(ops.exp(), [add])]);
  expectLines(module, "@1 = neg(x)", "@2 = add(@1,@1)", "@3 = exp(@2)", "@4 = @return(@3)");
});

test("a function of a value can replace it", () => {
  const { module, neg, add } = sample();
  module.replaceUses(neg, module.insertInstruction(add, ops.abs(), [neg]));
  expectLines(module, "@1 = neg(x)", "@2 = abs(@1)", "@3 = add(@2,@2)", "@4 = @return(@3)");
});

test("a change of shape reaches the results", () => {
  const { module, neg } = sample();
  const { version } = module;
  module.update(neg, ops.reduceSum({ axes: [-1] }));
  assert.equal(module.results[0].lens, [2, 1]);
  assert.ok(module.version > version);
});

test("removing an unused value removes what only it used, but no parameter", () => {
  const { module, x, add } = sample();
  module.replaceUses(add, x);
  module.removeIfUnused(add);
  expectLines(module, "@1 = @return(x)");
});

test("an instruction moves with its uses", () => {
  const { module, x, neg } = sample();
  module.move(module.addInstruction(ops.exp(), [x]), neg);
  expectLines(module, "@1 = exp(x)", "@2 = neg(x)", "@3 = add(@2,@2)", "@4 = @return(@3)");
});

test("values with many users keep track of them, in any order of edits", () => {
  const random = seededRandom(1);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const module = new Module();
  const values = ["x", "y"].map((name) => module.addParameter(name, f32(1)));
  const operands = () => range(pick([1, 2, 5])).map(() => pick(values));
  const users = new Set();
  const ids = (instructions) => instructions.map((ins) => ins.id).sort();
  for (const step of range(1500)) {
    // The lists grow long and shrink to nothing, by turns.
    const grows = random() < (step % 500 < 200 ? 0.8 : 0.2);
    const user = pick([...users]);
    if (grows || !user) users.add(module.addInstruction(ops.concat(), operands()));
    else if (random() < 0.02) module.replaceUses(...values);
    else if (random() < 0.2) module.update(user, user.op, operands());
    else if (users.delete(user)) module.remove(user);
    for (const value of values) {
      const uses = [...users].flatMap((ins) =>
        ins.inputs.flatMap((it) => (it === value ? ins : [])),
      );
      assert.is(ids(value.outputs).join(), ids(uses).join());
    }
  }
});

test("a refused edit changes nothing", () => {
  const { module, x, neg, add } = sample();
  assert.throws(() => module.remove(neg), /neg, which is in use/);
  assert.throws(() => module.addParameter("x", f32(1)), /already exists: x/);
  assert.throws(() => module.addReturn([x]), /already has a return/);
  assert.throws(() => module.addInstruction(ops.dot(), [x, neg]), /dot/i);
  assert.throws(() => module.update(add, ops.dot()), /dot/i);
  expectLines(module, "@1 = neg(x)", "@2 = add(@1,@1)", "@3 = @return(@2)");
});

test.run();
