/** The one device that programs and device buffers share, and what happens when there is none. */
import { warnOnce } from "../../../platform/console.ts";
import { listAdapters, requestAdapter } from "../../../platform/dawn.ts";
import { envString, envSwitch } from "../../../platform/env.ts";
import { fail, messageOf } from "../../../util/errors.ts";
import { Device } from "./device.ts";

const CURE = "Install your GPU's Vulkan, Metal or Direct3D 12 driver";

let chosen: string | undefined;
/** The device, or the reason that there is none. */
let opening: Promise<Device | string> | undefined;

async function checkAdapterName(name: string): Promise<void> {
  const names = (await listAdapters()).map((adapter) => adapter.name);
  if (names.some((it) => it.includes(name))) return;
  fail(`No GPU adapter is named "${name}". The adapters are: ${names.join(", ") || "none"}`);
}

async function open(): Promise<Device | string> {
  const name = chosen ?? envString("GPU_ADAPTER");
  if (name) await checkAdapterName(name);
  return requestAdapter(name).then(Device.open).catch(messageOf);
}

/** Programs and buffers that exist already stay on the adapter that they have. */
export async function chooseAdapter(name: string): Promise<void> {
  await checkAdapterName(name);
  if (name !== chosen) opening = undefined;
  chosen = name;
}

/** Undefined, after one warning, where there is no adapter. A lost device is replaced. */
export async function currentDevice(): Promise<Device | undefined> {
  opening ??= open();
  const attempt = opening;
  const device = await attempt;
  if (device instanceof Device) {
    if (device.lostBecause === undefined) return device;
    if (opening === attempt) opening = undefined;
    return currentDevice();
  }
  const problem = `no GPU adapter was found (${device})`;
  if (envSwitch("GPU_REQUIRED")) fail(`MIGRAPHX_GPU_REQUIRED is set, but ${problem}. ${CURE}`);
  warnOnce(`${problem}, so the gpu target runs on the CPU. ${CURE} to get one.`);
  return undefined;
}
