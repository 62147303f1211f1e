#!/usr/bin/env node
/** The entry point of `migraphx-driver`. */
import { runDriver } from "./cli.ts";

// A reader such as `head` may close the pipe once it has seen enough.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  process.exit(error.code === "EPIPE" ? 0 : 1);
});

process.exitCode = await runDriver(process.argv.slice(2));
