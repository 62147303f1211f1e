const assert = require("node:assert");

module.exports = async function check({ parseOnnx, getTarget }, model, targets) {
  for (const target of targets) {
    const program = parseOnnx(model);
    await program.compile(getTarget(target));
    const [result] = await program.run({ x: Float32Array.of(1, 2) });
    assert.deepStrictEqual(result.toList(), [7, 0], target);
  }
};
