"""The driver's NumPy files, against NumPy itself, and models that are Python scripts."""

import os
import subprocess
import sys

import numpy as np

import migraphx


def driver(folder, *args):
    command = [sys.executable, "-c", "from migraphx._driver import main; main()", *args]
    paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
    env = {**os.environ, "PYTHONPATH": paths}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_numpy_files_in_every_form_come_back_equal(tmp_path):
    grid = np.arange(24).reshape(2, 3, 4)
    arrays = {name: grid.astype(name) for name in "?efdbBhHiIqQ"}
    arrays["column-major"] = np.asfortranarray(grid.astype("f"))
    arrays["big-endian"] = grid.astype(">i4")
    arrays["empty"] = np.zeros((0, 2), "f")
    arrays["vector"] = np.array([1.5, -2.5])

    program = migraphx.program()
    module = program.get_main_module()
    shapes = {
        name: migraphx.argument(array.astype(array.dtype.newbyteorder("="), order="C")).get_shape()
        for name, array in arrays.items()
    }
    module.add_return([module.add_parameter(name, shape) for name, shape in shapes.items()])
    migraphx.save(program, str(tmp_path / "echo.mxr"))

    for write in (np.savez, np.savez_compressed):
        write(tmp_path / "in.npz", **arrays)
        driver(tmp_path, "run", "echo.mxr", "--ref", "--inputs=in.npz", "--save-outputs=out.npz")
        with np.load(tmp_path / "out.npz") as results:
            for name, array in zip(program.get_output_names(), arrays.values(), strict=True):
                result = results[name]
                assert result.dtype == array.dtype.newbyteorder("=")
                np.testing.assert_array_equal(result, array)


def test_a_program_written_as_python_reads_back(tmp_path):
    driver(tmp_path, "read", "--test", "--py", "-o", "model.py")
    assert "= dot(a,b) -> float_type, {4, 3}" in driver(tmp_path, "read", "model.py")
