/** A user of the installed package, through `import`, and then again inside a worker thread. */
import { isMainThread, Worker } from "node:worker_threads";
import * as migraphx from "migraphx-ts";
import check from "./check.cjs";

const model = process.argv[2];
await check(migraphx, model, isMainThread ? ["ref", "cpu", "gpu"] : ["ref", "cpu"]);
if (isMainThread) new Worker(new URL(import.meta.url), { argv: [model] });
