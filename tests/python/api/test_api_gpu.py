"""Device buffers from Python. The last test runs the others again with no adapter."""

import gc
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from small_programs import build, doubling, f32, random, run

import migraphx
from migraphx import allocate_gpu, from_gpu, op, shape, to_gpu

OUT = "main:#output_0"
HAS_ADAPTER = "WITHOUT_ADAPTER" not in os.environ
needs_adapter = pytest.mark.skipif(not HAS_ADAPTER, reason="host memory stands in")


def on_device(p):
    p.compile(migraphx.get_target("gpu"), offload_copy=False)
    return p


def negating(s):
    return on_device(build({"x": s}, lambda m, x: m.add_instruction(op("neg"), [x])))


def test_offload_copy_takes_and_returns_host_memory():
    p, x = doubling(100, 100, target="gpu"), random(100, 100)
    assert p.get_parameter_names() == ["x"]
    np.testing.assert_array_equal(run(p, x=x), 2 * x)


@pytest.mark.parametrize("host", [False, True])
@pytest.mark.parametrize("s", [shape(lens=[1], strides=[0]), f32(2, 3), f32(100, 100)], ids=str)
def test_an_output_is_a_parameter_that_the_result_aliases(s, host):
    p, x = negating(s), migraphx.generate_argument(s)
    assert p.get_parameter_shapes() == {"x": s, OUT: s}
    out = allocate_gpu(s, host=host)
    (result,) = p.run({"x": to_gpu(x, host=host), OUT: out})
    migraphx.gpu_sync()
    assert result.get_shape() == s
    np.testing.assert_array_equal(from_gpu(out), -np.asarray(x))
    p.run({"x": to_gpu(from_gpu(result)), OUT: out})
    assert from_gpu(result) == x
    with pytest.raises(RuntimeError, match=f"Parameter not found: {OUT}"):
        p.run({"x": out})


def test_one_program_feeds_another():
    first, second, x = negating(f32(5)), on_device(doubling(5)), random(5)
    (negated,) = first.run({"x": to_gpu(x), OUT: allocate_gpu(f32(5))})
    (result,) = second.run({"x": negated, OUT: allocate_gpu(f32(5))})
    np.testing.assert_array_equal(from_gpu(pickle.loads(pickle.dumps(result))), -2 * x)


def test_names_from_the_eleventh_output_on_and_after_loading():
    p = on_device(build({"x": f32(2)}, lambda m, x: [x] * 12))
    names = migraphx.load_buffer(migraphx.save_buffer(p)).get_parameter_names()
    assert names[:2] == ["x", OUT]
    assert names[10:] == ["main:#output_9", "main:#output_:00010", "main:#output_:00011"]


def test_the_cpu_has_no_output_parameters():
    p, untouched = doubling(2), np.zeros(2, np.float32)
    p.compile(migraphx.get_target("cpu"), offload_copy=False)
    assert p.get_parameter_names() == ["x"]
    assert p.run({"x": np.float32([1, 2]), OUT: untouched})[0].tolist() == [2, 4]
    assert not untouched.any()


@needs_adapter
def test_device_memory_is_not_read_by_mistake_and_is_freed_when_collected():
    before = migraphx.gpu_memory_in_use()
    arg = to_gpu(random(1000))
    assert migraphx.gpu_memory_in_use() >= before + 4000
    for misuse in (np.array, migraphx.argument.tolist, lambda x: run(doubling(1000), x=x)):
        with pytest.raises(RuntimeError, match="from_gpu"):
            misuse(arg)
    del arg
    gc.collect()
    assert migraphx.gpu_memory_in_use() <= before


@needs_adapter
def test_adapters_are_listed():
    assert {"name", "backend"} == set(migraphx.list_gpu_adapters()[0])


@needs_adapter
def test_all_of_it_works_with_no_adapter(tmp_path):
    nothing = dict.fromkeys(["VK_ICD_FILENAMES", "VK_DRIVER_FILES"], str(tmp_path / "none.json"))
    env = os.environ | nothing | {"WITHOUT_ADAPTER": "1", "MIGRAPHX_GPU_REQUIRED": "0"}
    command = [sys.executable, "-m", "pytest", "-q", "-s", __file__]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "adapter" in done.stderr
