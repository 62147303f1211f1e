import { fail, messageOf } from "../../core/util/errors.ts";
import * as is from "../kinds.ts";
import { type Methods, method } from "../method.ts";

/** Scripts change folder and set variables after Node has started. */
function follow(folder: string | undefined, variables: Record<string, string>): void {
  const ours = Object.keys(process.env).filter((name) => /^(MIGRAPHX|MIOPEN)_/.test(name));
  for (const name of ours) delete process.env[name];
  Object.assign(process.env, variables);
  try {
    if (folder) process.chdir(folder);
  } catch (error) {
    fail(`Cannot enter the working folder: ${messageOf(error)}`);
  }
}

export const processMethods: Methods = {
  follow: method([is.optional(is.systemString), is.mapOf(is.systemString)], (_, ...args) =>
    follow(...args),
  ),
};
