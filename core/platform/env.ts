/** Environment variables. Names are given without their `MIGRAPHX_` prefix. */

const ON = ["1", "enable", "enabled", "yes", "true"];

export function envString(name: string): string | undefined {
  return process.env[`MIGRAPHX_${name}`] || undefined;
}

export function envSwitch(name: string): boolean {
  return ON.includes(envString(name) ?? "");
}

export function envList(name: string): string[] {
  return envString(name)?.split(",") ?? [];
}
