import { cpuTarget } from "../cpu/index.ts";
import type { Target } from "../target.ts";

/** Generated WGSL, through Dawn. Its code is loaded on first use, so other targets start sooner. */
export const gpuTarget: Target = {
  name: "gpu",
  async open(options) {
    const { currentDevice } = await import("./device/current.ts");
    const device = await currentDevice();
    if (!device) return cpuTarget.open(options);
    const { GpuBackend } = await import("./backend.ts");
    return new GpuBackend(device, options);
  },
};
