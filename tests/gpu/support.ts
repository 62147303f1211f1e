import * as assert from "uvu/assert";
import { Program } from "../../core/index.ts";
import { GpuBackend } from "../../core/targets/gpu/backend.ts";
import { currentDevice } from "../../core/targets/gpu/device/current.ts";
import { expectClose, randomInputs, runOn } from "../support/graphs.ts";

// With no adapter these tests fail. They must never pass by running on the CPU.
process.env.MIGRAPHX_GPU_REQUIRED = "1";

/** The device under other limits, as another adapter would have, and with a variant forced. */
export function gpuWith({ variant, ...profile } = {}) {
  const tuner = { choose: (_, names) => (names.includes(variant) ? variant : names[0]) };
  return {
    name: "gpu",
    async open(options) {
      const device = await currentDevice();
      return new GpuBackend(device, { ...options, tuner }, { ...device.profile, ...profile });
    },
  };
}

/** The results, and the compiled program as it prints. */
export async function runOnGpu(module, inputs = randomInputs(module), settings = {}) {
  const program = new Program(module);
  await program.compile(gpuWith(settings), { fastMath: false });
  try {
    return { results: await program.run(inputs), text: String(program) };
  } finally {
    await program.dispose();
  }
}

/** Compares with `ref`. Unless `host` is set, nothing may be left to the host, which is `ref` too. */
export async function expectOnGpu(module, options = {}) {
  const { inputs = randomInputs(module), tolerance, host = false, ...settings } = options;
  const expected = await runOn("ref", module, inputs);
  const { results, text } = await runOnGpu(module, inputs, settings);
  assert.is(text.includes("host::"), host, text);
  for (const [i, result] of results.entries()) expectClose(result, expected[i], tolerance);
  return text;
}

export async function expectRejection(promise, pattern) {
  const error = await promise.then(
    () => assert.unreachable("it did not fail"),
    (it) => it,
  );
  assert.match(error.message, pattern);
}
