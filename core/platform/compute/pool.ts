/** The process's compute threads. The main thread is thread 0, and works alongside them. */
import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { assetPath } from "../assets.ts";
import { warnOnce } from "../console.ts";
import { CONTROL, type WorkerData } from "./control.ts";
import { type Announcement, Instances } from "./instance.ts";

/** A worker runs almost no JavaScript, so it needs little heap. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 2 };

export class ThreadPool {
  /** The main thread's. */
  readonly instances = new Instances();
  private readonly control = new Int32Array(new SharedArrayBuffer(64));
  private readonly announced: Announcement[] = [];
  private readonly ports: MessagePort[] = [];

  announce(announcement: Announcement): void {
    this.instances.hear(announcement);
    this.announced.push(announcement);
    for (const port of this.ports) port.postMessage(announcement);
  }

  /** Starts workers until there are `threads`. Nothing waits for them: they join in when ready. */
  grow(threads: number): void {
    while (this.ports.length + 1 < threads) {
      const { port1, port2 } = new MessageChannel();
      const thread = this.ports.push(port1);
      const workerData: WorkerData = { control: this.control, announcements: port2, thread };
      for (const announcement of this.announced) port1.postMessage(announcement);
      const options = {
        workerData,
        transferList: [port2],
        execArgv: [],
        resourceLimits: RESOURCE_LIMITS,
      };
      const worker = new Worker(assetPath("worker.js"), options);
      worker.on("error", (error) => warnOnce(`a compute thread stopped: ${error.message}`));
      worker.unref();
    }
  }

  /** Invites the workers to a job. */
  open(heap: number, job: number): void {
    const { control } = this;
    control[CONTROL.heap] = heap;
    control[CONTROL.job] = job;
    control[CONTROL.failed] = 0;
    Atomics.store(control, CONTROL.open, 1);
    Atomics.add(control, CONTROL.sequence, 1);
    Atomics.notify(control, CONTROL.sequence);
  }

  get failed(): boolean {
    return Atomics.load(this.control, CONTROL.failed) !== 0;
  }

  close(): void {
    Atomics.store(this.control, CONTROL.open, 0);
  }

  /** Waits for the workers to leave a closed job, after which its memory may be reused. */
  settle(): void {
    const { control } = this;
    for (let active = Atomics.load(control, CONTROL.active); active > 0; ) {
      Atomics.wait(control, CONTROL.active, active);
      active = Atomics.load(control, CONTROL.active);
    }
  }
}
