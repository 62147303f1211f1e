/**
 * Whether compiling takes time in proportion to the number of instructions.
 *
 *   npx tsx bench/compile-scaling.ts [TARGET]
 *
 * It exits with 1 if ten times the instructions take more than 15 times as long.
 */
import { getTarget, type Instruction, Module, Program, Shape } from "../core/index.ts";
import { Builder } from "../core/ops/builder.ts";
import * as ops from "../core/ops/index.ts";

const [SMALL, LARGE] = [5_000, 50_000];
const MOST_RATIO = 15;
const TRIALS = 3;

type Link = (b: Builder, y: Instruction, x: Instruction) => Instruction;

/** Each chain keeps another group of passes busy. */
const CHAINS: Record<string, Link> = {
  elementwise: (b, y, x) => b.apply(ops.tanh(), b.add(y, x)),
  views: (b, y) => b.apply(ops.tanh(), b.reshape(b.transpose(y, [1, 0]), y.lens)),
  reductions: (b, y) => b.sub(y, b.apply(ops.reduceMean({ axes: [1] }), y)),
  dots: (b, y, x) => b.add(b.matmul(b.matmul(y, b.transpose(x, [1, 0])), x), 1),
};

function chain(link: Link, size: number): Module {
  const b = new Builder(new Module());
  const x = b.module.addParameter("x", new Shape("float_type", [4, 8]));
  let y = x;
  while (b.module.size < size) y = link(b, y, x);
  b.module.addReturn([y]);
  return b.module;
}

/** The least processor time, in milliseconds, which other work on the machine disturbs least. */
async function timeToCompile(module: Module, target: string): Promise<number> {
  let best = Infinity;
  for (let trial = 0; trial < TRIALS; trial++) {
    const program = new Program(module);
    const start = process.cpuUsage();
    await program.compile(getTarget(target));
    const { user, system } = process.cpuUsage(start);
    best = Math.min(best, (user + system) / 1000);
    await program.dispose();
  }
  return best;
}

const target = process.argv[2] ?? "cpu";
for (const [name, link] of Object.entries(CHAINS)) {
  // The large chain goes first, so that the small one is not charged for warming up.
  const large = await timeToCompile(chain(link, LARGE), target);
  const small = await timeToCompile(chain(link, SMALL), target);
  const times = `${small.toFixed(0)} ms for ${SMALL}, ${large.toFixed(0)} ms for ${LARGE}`;
  console.log(`${name.padEnd(12)} ${times}: ${(large / small).toFixed(1)} times`);
  if (large / small > MOST_RATIO) process.exitCode = 1;
}
