import { createRequire } from "node:module";
import type * as CliProgress from "cli-progress";
import { isLogged } from "./log.ts";

/** Work that ends sooner than this shows no bar. */
const QUIET_MS = 500;

const shown = new Set<CliProgress.SingleBar>();

/** A bar on stderr, if that is a terminal. It goes away when `done` reaches `total`. */
export function progressBar(label: string): (done: number, total: number) => void {
  if (!process.stderr.isTTY || !isLogged("info")) return () => {};
  const start = performance.now();
  let bar: CliProgress.SingleBar | undefined;
  return (done, total) => {
    if (done >= total) {
      bar?.stop();
      bar = undefined;
    } else if (bar) {
      bar.update(done);
    } else if (performance.now() - start > QUIET_MS) {
      const { SingleBar }: typeof CliProgress = createRequire(import.meta.url)("cli-progress");
      const format = `${label} [{bar}] {value}/{total}`;
      bar = new SingleBar({ format, clearOnComplete: true, linewrap: true });
      bar.start(total, done);
      shown.add(bar);
    }
  };
}

/** A bar's timer would keep the process alive after its work had failed. */
export function clearProgress(): void {
  for (const bar of shown) bar.stop();
  shown.clear();
}
