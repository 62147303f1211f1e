"""A user of the installed Python package, on a machine with no Node."""

import shutil
import sys

import numpy as np

import migraphx

assert shutil.which("node") is None
assert "site-packages" in migraphx.__file__

rows = 5000  # enough to need the shared memory
for target in ("ref", "cpu", "gpu"):
    program = migraphx.parse_onnx(sys.argv[1])
    program.compile(migraphx.get_target(target))
    program = migraphx.load_buffer(migraphx.save_buffer(program))
    (result,) = program.run({"x": np.tile(np.float32([1, 2]), (rows, 1))})
    assert result.tolist() == [7, 0] * rows, target
