import type { Methods } from "../method.ts";

export const processMethods: Methods = {
  /** Scripts change folder and set variables after Node has started. */
  follow(_, folder: string | undefined, variables: Record<string, string>) {
    const ours = Object.keys(process.env).filter((name) => /^(MIGRAPHX|MIOPEN)_/.test(name));
    for (const name of ours) delete process.env[name];
    Object.assign(process.env, variables);
    if (folder) process.chdir(folder);
  },
};
