// Threads walk a plan together. A step is done when its items are, whoever did them, so a thread
// may join late, leave early or be descheduled without holding the others at a barrier.
import { now } from "./host";
import { Thread } from "./thread";

const CACHE_LINE: usize = 64;
/** About 100 µs: longer than the usual wait for a straggler, which waking would double. */
const SPINS = 200_000;
const SLEEP_NANOSECONDS: i64 = 1_000_000;

@unmanaged
class Step {
  kernel: u32;
  parameters: usize;
  items: i32;
  /** Zeroed lines: the count of items done, then each thread's claims. Null for a single item. */
  counters: usize;
}

/** It mirrors `JOB` in `core/targets/cpu/engine/job.ts`. */
@unmanaged
class Job {
  /** The first step that is not done. */
  progress: i32;
  /** Where to stop. Lowering it cancels. */
  end: i32;
  sleepers: i32;
  steps: usize;
  threads: i32;
  threadMemory: usize;
  threadStride: usize;
  /** One more than the step that met a bad index, and the thread that ran it. */
  faultStep: i32;
  faultThread: i32;
  /** Whether thread 0 is busy elsewhere. */
  mainAway: i32;
  /** One more than the last step of a single item that a thread has taken. */
  claimed: i32;
}

function progressOf(job: Job): i32 {
  return atomic.load<i32>(changetype<usize>(job));
}

function endOf(job: Job): i32 {
  return atomic.load<i32>(changetype<usize>(job), offsetof<Job>("end"));
}

/** Works until the job ends or the clock passes `deadline`, which only thread 0 has. */
export function work(job: Job, index: i32, deadline: f64): void {
  if (index >= job.threads) return;
  const thread = changetype<Thread>(job.threadMemory + <usize>index * job.threadStride);
  for (let at = progressOf(job); at < endOf(job); at = progressOf(job)) {
    const step = changetype<Step>(job.steps + <usize>at * offsetof<Step>());
    thread.prepared = -1;
    thread.faulted = 0;
    // Small steps stay on one thread, whose cache then holds what they pass to each other.
    if (step.items > 1) share(job, step, at, index, thread, deadline);
    else if ((index === 0 || isMainAway(job)) && claim(job, at)) {
      runItem(job, step, at, 0, index, thread);
      finish(job, at);
    }
    if (isPast(deadline)) return;
    awaitProgress(job, at);
  }
}

function isMainAway(job: Job): bool {
  return atomic.load<i32>(changetype<usize>(job), offsetof<Job>("mainAway")) !== 0;
}

function claim(job: Job, at: i32): bool {
  const address = changetype<usize>(job) + offsetof<Job>("claimed");
  const claimed = atomic.load<i32>(address);
  return claimed <= at && atomic.cmpxchg<i32>(address, claimed, at + 1) === claimed;
}

function isPast(deadline: f64): bool {
  return deadline < Infinity && now() > deadline;
}

function runItem(job: Job, step: Step, at: i32, item: i32, index: i32, thread: Thread): void {
  call_indirect<void>(step.kernel, step.parameters, item, changetype<usize>(thread));
  if (thread.faulted) {
    job.faultStep = at + 1;
    job.faultThread = index;
    atomic.store<i32>(changetype<usize>(job), 0, offsetof<Job>("end"));
  }
}

/** Each thread starts on its own range, which keeps its data near it, and then helps the others. */
function share(job: Job, step: Step, at: i32, index: i32, thread: Thread, deadline: f64): void {
  let done = 0;
  let stopped = false;
  for (let turn = 0; turn < job.threads && !stopped; turn++) {
    const owner = (index + turn) % job.threads;
    const first = <i32>((<i64>step.items * owner + job.threads - 1) / job.threads);
    const end = <i32>((<i64>step.items * (owner + 1) + job.threads - 1) / job.threads);
    const claims = step.counters + <usize>(owner + 1) * CACHE_LINE;
    while (!stopped && first + atomic.load<i32>(claims) < end) {
      const item = first + atomic.add<i32>(claims, 1);
      if (item >= end) break;
      runItem(job, step, at, item, index, thread);
      done++;
      stopped = at >= endOf(job) || isPast(deadline);
    }
  }
  if (done > 0 && atomic.add<i32>(step.counters, done) + done === step.items) finish(job, at);
}

function finish(job: Job, at: i32): void {
  const address = changetype<usize>(job);
  atomic.store<i32>(address, at + 1);
  if (atomic.load<i32>(address, offsetof<Job>("sleepers")) > 0) atomic.notify(address, -1);
}

function awaitProgress(job: Job, at: i32): void {
  for (let spin = 0; spin < SPINS; spin++) {
    if (progressOf(job) !== at || endOf(job) <= at) return;
  }
  const address = changetype<usize>(job);
  atomic.add<i32>(address, 1, offsetof<Job>("sleepers"));
  atomic.wait<i32>(address, at, SLEEP_NANOSECONDS);
  atomic.sub<i32>(address, 1, offsetof<Job>("sleepers"));
}
