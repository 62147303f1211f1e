"""What Python drops, Node frees."""

import gc

import numpy as np
import psutil
from small_programs import build, compiled, doubling, f32, node_status, random, run

import migraphx

MB = 1 << 20


def resident():
    """Of both processes."""
    node = psutil.Process(node_status()["pid"])
    return node.memory_info().rss + psutil.Process().memory_info().rss


def test_collected_proxies_release_their_objects():
    gc.collect()
    before = node_status()["handles"]
    p = doubling(3)
    instructions = list(p.get_main_module()) + list(p.get_main_module())
    assert node_status()["handles"] == before + 4
    del p, instructions[:3]
    assert [ins.name() for ins in instructions] == ["@param", "add", "@return"]
    del instructions
    assert node_status()["handles"] == before


def test_100_000_runs_level_off():
    p, params = doubling(8), {"x": random(8)}
    marks = []
    for _ in range(2):
        for _ in range(50_000):
            p.run(params)
        marks.append(resident())
    assert marks[1] - marks[0] < 40 * MB


def test_large_results_reuse_their_blocks():
    p, x = doubling(MB), random(MB)
    addresses = {run(p, x=x).ctypes.data for _ in range(30)}
    assert len(addresses) <= 2


def test_200_rounds_of_compile_and_drop_level_off():
    weights = random(1024, 1024)  # 400 MB in each half, if they were kept

    def body(m, x):
        return m.add_instruction(migraphx.op("dot"), [x, m.add_literal(weights)])

    marks = []
    for _ in range(2):
        for _ in range(100):
            compiled(build({"x": f32(1, 1024)}, body))
        marks.append(resident())
    assert marks[1] - marks[0] < 150 * MB


def test_a_tensor_larger_than_dockers_shared_memory():
    x = np.arange(25 * MB, dtype=np.float32)
    p = compiled(build({"x": f32(x.size)}, lambda m, x: x))
    assert np.array_equal(run(p, x=x), x)
