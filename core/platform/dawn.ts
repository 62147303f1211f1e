/// <reference types="@webgpu/types" />
/** Dawn, the WebGPU implementation behind `gpu`. It is loaded on first use. */
import type Koffi from "koffi";
import { fail, messageOf } from "../util/errors.ts";

export interface AdapterName {
  readonly name: string;
  /** The system interface that reaches it: `vulkan`, `metal`, `d3d12`. */
  readonly backend: string;
}

export interface Adapter {
  readonly adapter: GPUAdapter;
  readonly languageFeatures: ReadonlySet<string>;
}

/** Our kernels write workgroup memory before they read it, so clearing it only costs a barrier. */
const TOGGLES = "enable-dawn-features=disable_workgroup_init";

/** Dawn crashes if a root object is collected while anything that came from it is in use. */
const roots = new Map<string, GPU>();

function loadVulkan(koffi: typeof Koffi): ReturnType<typeof Koffi.load> {
  try {
    return koffi.load("libvulkan.so.1");
  } catch {
    return fail("the Vulkan loader, libvulkan.so.1, is not installed");
  }
}

/** Dawn would report a missing loader or driver on standard error, and then give no reason. */
async function checkVulkan(): Promise<void> {
  const vulkan = loadVulkan((await import("koffi")).default);
  const create = vulkan.func("int vkCreateInstance(void *info, void *allocator, void *instance)");
  const destroy = vulkan.func("void vkDestroyInstance(uintptr_t instance, void *allocator)");
  // A VkInstanceCreateInfo that asks for nothing: its type, 1, and then zeros.
  const info = new Uint32Array(16).fill(1, 0, 1);
  const instance = new BigUint64Array(1);
  if (create(info, null, instance) !== 0) fail("the Vulkan loader finds no driver");
  destroy(instance[0], null);
}

async function rootFor(adapterName: string): Promise<GPU> {
  if (process.platform === "linux" && roots.size === 0) await checkVulkan();
  const { create } = await import("webgpu").catch((error) =>
    fail(`the webgpu package does not load: ${messageOf(error)}`),
  );
  const root =
    roots.get(adapterName) ?? create(adapterName ? [TOGGLES, `adapter=${adapterName}`] : [TOGGLES]);
  roots.set(adapterName, root);
  return root;
}

/** The adapter whose name contains `name`, or else the fastest. It fails with the reason. */
export async function requestAdapter(name = ""): Promise<Adapter> {
  const root = await rootFor(name);
  const adapter = await root.requestAdapter({ powerPreference: "high-performance" });
  if (!adapter) fail("no driver offers one");
  return { adapter, languageFeatures: new Set(root.wgslLanguageFeatures) };
}

/** Dawn names its adapters only in the error for one that does not exist. */
export async function listAdapters(): Promise<AdapterName[]> {
  const listing = await requestAdapter("<none>").then(() => "", messageOf);
  const lines = [...listing.matchAll(/backend: '(.*?)', name: '(.*)'/g)];
  return lines
    .map(([, backend, name]) => ({ name, backend }))
    .filter((it) => it.backend !== "null");
}

const sleeper = new Int32Array(new SharedArrayBuffer(4));

/** A nap is at most this long, and at most this share of the time waited so far. */
const LONGEST_NAP_MS = 1;
const NAP_SHARE = 0.02;
const SHORTEST_NAP_MS = 0.05;

/**
 * Awaits one of Dawn's promises. Dawn polls from the event loop without a pause, which takes a whole
 * core from the driver's own threads, so the loop is slowed with short naps.
 */
export async function waitForDawn<T>(promise: Promise<T>, signal?: AbortSignal): Promise<T> {
  const start = performance.now();
  let pending = true;
  const settle = (): void => {
    pending = false;
  };
  promise.then(settle, settle);
  while (pending) {
    const nap = Math.min((performance.now() - start) * NAP_SHARE, LONGEST_NAP_MS);
    if (nap > SHORTEST_NAP_MS) Atomics.wait(sleeper, 0, 0, nap);
    await new Promise((resume) => setImmediate(resume));
    signal?.throwIfAborted();
  }
  return promise;
}
