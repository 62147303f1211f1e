import type { MessagePort } from "node:worker_threads";

/** The words through which the main thread directs its workers. */
export const CONTROL = {
  /** Rises with each job. Idle workers sleep on it. */
  sequence: 0,
  /** Whether workers may join the job. */
  open: 1,
  /** How many have. */
  active: 2,
  heap: 3,
  job: 4,
  failed: 5,
} as const;

export interface WorkerData {
  readonly control: Int32Array;
  readonly announcements: MessagePort;
  readonly thread: number;
}
