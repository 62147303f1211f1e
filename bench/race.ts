/** Engines taking turns on one model. */
import { setTimeout } from "node:timers/promises";
import { Argument, type Program, rmsRange } from "../core/index.ts";
import { range } from "../core/util/lists.ts";
import type { Case } from "./cases.ts";
import type { Peer } from "./peers.ts";
import { median, medianTime } from "./timing.ts";

const ROUNDS = 5;
const [WARM_UP_MS, TURN_MS] = [1500, 400];
/** ONNX Runtime's threads spin for a while after a run, which would slow the next engine down. */
const SETTLE_MS = 200;

export interface Standing {
  readonly milliseconds: number;
  /** The peer's time over ours, as a median over the rounds. */
  readonly ratio: number;
  /** The worst result's RMS difference from ours, over its largest value. */
  readonly difference: number;
}

/** Our time, and how each peer stands. */
export async function race(
  program: Program,
  { inputs }: Case,
  peers: readonly Peer[],
): Promise<[number, Standing[]]> {
  const engines = [() => program.run(inputs), ...peers.map((peer) => peer.run)];
  const laps: number[][] = [];
  for (const round of range(ROUNDS + 1)) {
    const lap: number[] = [];
    for (const engine of engines) {
      await setTimeout(SETTLE_MS);
      lap.push(await medianTime(engine, round === 0 ? WARM_UP_MS : TURN_MS));
    }
    if (round > 0) laps.push(lap);
  }
  const ours = await program.run(inputs);
  const standings: Standing[] = [];
  for (const [i, peer] of peers.entries()) {
    const theirs = (await peer.run()).map((data, k) => new Argument(ours[k].shape, data));
    standings.push({
      milliseconds: median(laps.map((lap) => lap[i + 1])),
      ratio: median(laps.map((lap) => lap[i + 1] / lap[0])),
      difference: Math.max(...theirs.map((it, k) => rmsRange(it.numbers(), ours[k].numbers()))),
    });
  }
  return [median(laps.map((lap) => lap[0])), standings];
}
