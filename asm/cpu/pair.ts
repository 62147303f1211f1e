import { Thread } from "./thread";

@unmanaged
class Launch {
  kernel: u32;
  parameters: usize;
}

/** Two independent launches of one item each. */
@unmanaged
class Pair {
  first: Launch;
  second: Launch;
}

export function pair(p: Pair, item: i32, thread: Thread): void {
  const launch = item === 0 ? p.first : p.second;
  thread.prepared = -1;
  call_indirect<void>(launch.kernel, launch.parameters, 0, changetype<usize>(thread));
}
