/** The driver's log, on stderr, so that stdout holds only what was asked for. */
import { appendFileSync } from "node:fs";
import { envString } from "../platform/env.ts";
import { fail, withContext } from "../util/errors.ts";

const LEVELS = ["none", "error", "warn", "info", "debug", "trace"] as const;

type Level = (typeof LEVELS)[number];

let threshold = LEVELS.indexOf("info");
let files: readonly string[] = [];

export function configureLog(level = envString("LOG_LEVEL") ?? "info", to: string[] = []): void {
  const found = LEVELS.findIndex((name, i) => name === level || String(i) === level);
  if (found < 0) fail(`the log level must be ${LEVELS.join(", ")} or 0 to 5, not ${level}`);
  for (const file of to) {
    try {
      appendFileSync(file, "");
    } catch (error) {
      throw withContext(`Cannot write ${file}`, error);
    }
  }
  [threshold, files] = [found, to];
}

export function isLogged(level: Level): boolean {
  return LEVELS.indexOf(level) <= threshold;
}

function write(level: Level, text: string): void {
  if (!isLogged(level)) return;
  const now = new Date();
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
  const stamp = local.toISOString().replace("T", " ").replace("Z", "");
  const line = `${stamp} [${level.toUpperCase()}] [migraphx-driver] ${text}\n`;
  process.stderr.write(line);
  for (const file of files) appendFileSync(file, line);
}

export const log = {
  error: (text: string): void => write("error", text),
  warn: (text: string): void => write("warn", text),
  info: (text: string): void => write("info", text),
  debug: (text: string): void => write("debug", text),
};
