/** Half weights stay 16-bit on the device. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { create } from "webgpu";
import { Literal } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { optimizations } from "../../core/passes/pipeline.ts";
import { currentDevice } from "../../core/targets/gpu/device/current.ts";
import { GpuLowering } from "../../core/targets/gpu/lowering.ts";
import { apply } from "../passes/support.ts";
import { f32, graph, randomArgument } from "../support/graphs.ts";
import { expectOnGpu } from "./support.ts";

function halves(b, ...lens) {
  const narrow = b.convert(b.literal(Literal.of(randomArgument(f32(...lens), 3))), "half_type");
  return b.convert(narrow, "float_type");
}

const layers = () =>
  graph({ x: f32(2, 5, 21), image: f32(1, 5, 6, 7) }, (b, { x, image }) => [
    b.matmul(x, halves(b, 21, 18)),
    b.apply(ops.convolution({ padding: [1, 1] }), image, halves(b, 7, 5, 3, 3)),
  ]);

for (const variant of ["blocked_4x4", "tiled_32x32", "split_16x16"]) {
  test(`${variant} reads them`, () => expectOnGpu(layers(), { variant }));
}

// No software adapter has shader-f16, but Dawn's null back end does, and checks what it cannot run.
// Dawn crashes if this is collected while its device is in use.
const validator = create(["backend=null"]);

test("with shader-f16, the shaders are valid", async () => {
  const profile = { ...(await currentDevice()).profile, halves: true };
  const { steps } = new GpuLowering(profile).lower(apply(optimizations(), layers()));
  const sources = steps.flatMap(({ kernel }) => kernel.kernel?.source ?? []);
  const withHalves = sources.filter((source) => source.includes("array<vec4<f16>>"));
  assert.is(withHalves.length, 2);
  const adapter = await validator.requestAdapter();
  const device = await adapter.requestDevice({ requiredFeatures: ["shader-f16"] });
  for (const code of withHalves) {
    const module = device.createShaderModule({ code });
    await device.createComputePipelineAsync({ layout: "auto", compute: { module } });
  }
  device.destroy();
});

test.run();
