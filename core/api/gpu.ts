/** Adapters and device memory. Where there is no adapter, host memory stands in for the device's. */
import { Argument } from "../ir/argument.ts";
import { Shape } from "../ir/shape.ts";
import type { AdapterName } from "../platform/dawn.ts";
import type { Device } from "../targets/gpu/device/device.ts";
import { DeviceArgument, onHost } from "../targets/gpu/device/device-argument.ts";
import { fail } from "../util/errors.ts";

async function currentDevice(): Promise<Device | undefined> {
  return (await import("../targets/gpu/device/current.ts")).currentDevice();
}

export async function listGpuAdapters(): Promise<AdapterName[]> {
  return (await import("../platform/dawn.ts")).listAdapters();
}

/** Later programs and buffers go to the adapter whose name contains `name`. */
export async function selectGpuAdapter(name: string): Promise<void> {
  if (typeof name !== "string" || name === "") fail("Give the name of a GPU adapter");
  await (await import("../targets/gpu/device/current.ts")).chooseAdapter(name);
}

/** Whether the argument is in a device's memory. If so, it has a `shape` but no `data`. */
export function isOnGpu(arg: Argument): boolean {
  return arg instanceof DeviceArgument;
}

/** Standard, and filled with zeros. With `host` it is host memory, which programs take as well. */
export async function allocateGpu(shape: Shape, host = false): Promise<Argument> {
  if (!(shape instanceof Shape)) fail("allocate_gpu takes a shape");
  if (shape.dynamic) fail(`Cannot allocate the dynamic shape {${shape}}`);
  if (shape.subShapes) {
    return Argument.tuple(await Promise.all(shape.subShapes.map((it) => allocateGpu(it, host))));
  }
  const device = host ? undefined : await currentDevice();
  return device ? DeviceArgument.allocate(device, shape) : Argument.zeros(shape.asStandard());
}

/** Overwrites `target` with `source`, of the same type and lengths. Each may be anywhere. */
export async function copyArgument(source: Argument, target: Argument): Promise<void> {
  if (!target.shape.sameValues(source.shape)) {
    fail(`Cannot copy {${source.shape}} to {${target.shape}}`);
  }
  if (target instanceof DeviceArgument) return target.load(source);
  const [from, to] = [source.subArguments, target.subArguments];
  if (from && to) await Promise.all(to.map((part, i) => copyArgument(from[i], part)));
  else target.assign(await onHost(source));
}

export async function toGpu(arg: Argument, host = false): Promise<Argument> {
  if (!(arg instanceof Argument)) fail("to_gpu takes an argument");
  const result = await allocateGpu(arg.shape, host);
  await copyArgument(arg, result);
  return result;
}

/** A copy in host memory. */
export async function fromGpu(arg: Argument): Promise<Argument> {
  if (!(arg instanceof Argument)) fail("from_gpu takes an argument");
  return arg instanceof DeviceArgument ? arg.download() : (await onHost(arg)).copy();
}

/** Frees device memory now, and not when the argument is collected. */
export function freeGpu(arg: Argument): void {
  arg.subArguments?.forEach(freeGpu);
  if (arg instanceof DeviceArgument) arg.free();
}

/** Waits for the work that the device has been given. */
export async function gpuSync(): Promise<void> {
  await (await currentDevice())?.idle();
}

/** The device memory that programs and buffers hold, in bytes. */
export async function gpuMemoryInUse(): Promise<number> {
  return (await currentDevice())?.liveBytes ?? 0;
}
