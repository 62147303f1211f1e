"""What the bridge between Python and Node costs. It exits with 1 if a figure misses its goal."""

import argparse
import signal
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np

import migraphx
from migraphx._bridge.launch import node_command

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests/python"))

from small_programs import build, compiled, count_to, counting_loop, doubling, f32  # noqa: E402


def median_seconds(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def in_new_process(setup, statement, repeats):
    code = f"import time; {setup}; t = time.time(); {statement}; print(time.time() - t)"
    command = [sys.executable, "-c", code]
    return median(float(subprocess.check_output(command)) for _ in range(repeats))


def run_overhead(repeats):
    node = node_command("bridge.js")[0]
    command = [node, "--import", "tsx", "bench/bridge-node.ts", str(repeats)]
    from_node = float(subprocess.check_output(command, cwd=ROOT))
    p, params = doubling(8), {"x": np.zeros(8, np.float32)}
    return median_seconds(lambda: p.run(params), repeats) - from_node


def transfer_speeds(repeats):
    """Of 100 MB, over memcpy's speed: to Node, and from it."""
    x = np.ones(25_000_000, np.float32)
    y = x.copy()
    memcpy = median_seconds(lambda: np.copyto(y, x), repeats)
    head = migraphx.op("slice", axes=[0], starts=[0], ends=[1])
    p = compiled(build({"x": f32(x.size)}, lambda m, y: m.add_instruction(head, [y])), "ref")
    there = median_seconds(lambda: p.run({"x": x}), repeats)
    literal = migraphx.program().get_main_module().add_literal(x)
    back = median_seconds(literal.get_literal, repeats)
    return memcpy / there, memcpy / back


def interrupt_delay():
    """From Ctrl-C in an endless loop to the same program's next result."""
    p = compiled(counting_loop())
    count_to(p, 2)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    pressed = time.perf_counter() + 0.5
    signal.setitimer(signal.ITIMER_REAL, 0.5)
    try:
        count_to(p, 2**62)
    except KeyboardInterrupt:
        count_to(p, 2)
    return time.perf_counter() - pressed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=9)
    repeats = parser.parse_args().repeats

    importing = in_new_process("import numpy", "import migraphx", repeats)
    first_call = in_new_process("import migraphx", "migraphx.program()", repeats)
    overhead = run_overhead(2000 * repeats)
    there, back = transfer_speeds(repeats)
    rows = [
        ("import migraphx, after numpy (ms)", importing * 1000, "<", 50),
        ("first call (ms)", first_call * 1000, "<", 500),
        ("tiny run, more than from Node (ms)", overhead * 1000, "<", 0.1),
        ("100 MB to Node (of memcpy's speed)", there, ">", 0.4),
        ("100 MB from Node (of memcpy's speed)", back, ">", 0.4),
        ("Ctrl-C to the next result (ms)", interrupt_delay() * 1000, "<", 1000),
    ]
    print(f"migraphx {migraphx.__version__}")
    met = [value < goal if sense == "<" else value > goal for _, value, sense, goal in rows]
    for (label, value, sense, goal), ok in zip(rows, met, strict=True):
        print(f"{label:38}{value:9.3f}   goal {sense} {goal}{'' if ok else '   MISSED'}")
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
