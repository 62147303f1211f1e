/** A compute thread. It never returns to its event loop: it sleeps, works on a job, and sleeps. */
import { receiveMessageOnPort, workerData } from "node:worker_threads";
import { CONTROL, type WorkerData } from "./compute/control.ts";
import { Instances } from "./compute/instance.ts";

/** Enough to catch a job that follows at once. Any longer would keep a core from the caller. */
const SPIN_MS = 0.02;

const { control, announcements, thread } = workerData as WorkerData;
const instances = new Instances();

function catchUp(): void {
  for (let next = receiveMessageOnPort(announcements); next; ) {
    instances.hear(next.message);
    next = receiveMessageOnPort(announcements);
  }
}

function awaitJob(seen: number): number {
  const until = performance.now() + SPIN_MS;
  while (Atomics.load(control, CONTROL.sequence) === seen) {
    if (performance.now() > until) Atomics.wait(control, CONTROL.sequence, seen);
  }
  return Atomics.load(control, CONTROL.sequence);
}

function join(): void {
  Atomics.add(control, CONTROL.active, 1);
  try {
    if (!Atomics.load(control, CONTROL.open)) return;
    catchUp();
    instances.kernelsOf(control[CONTROL.heap]).work(control[CONTROL.job], thread, Infinity);
  } catch {
    Atomics.store(control, CONTROL.failed, 1);
  } finally {
    Atomics.sub(control, CONTROL.active, 1);
    Atomics.notify(control, CONTROL.active);
  }
}

for (let seen = 0; ; ) {
  catchUp();
  seen = awaitJob(seen);
  join();
}
