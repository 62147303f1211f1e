"""Threads, forks, signals and deaths."""

import os
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from small_programs import doubling, random, run


def has_ended(pid):
    """Waits for that, since nobody may be there to reap it."""
    for _ in range(1200):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize("size", [5, 20_000])
def test_threads_share_a_program(size):
    p = doubling(size)
    inputs = [random(size, seed=seed) for seed in range(200)]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda x: run(p, x=x), inputs))
    np.testing.assert_array_equal(results, 2 * np.array(inputs))


def test_a_long_run_does_not_hold_up_other_threads(run_script):
    out = run_script("""
        import threading
        endless = compiled(counting_loop())
        threading.Thread(target=count_to, args=(endless, 2**62), daemon=True).start()
        print([run(doubling(1), x=np.float32([n])).item() for n in range(3)])
    """)
    assert out == "[0.0, 2.0, 4.0]\n"


@pytest.mark.parametrize("method", ["fork", "forkserver", "spawn"])
def test_multiprocessing_children_get_a_node_of_their_own(run_script, method):
    out = run_script(f"""
        import multiprocessing, warnings

        def work(p):
            return node_status()["pid"], p.run({{"x": np.ones(50_000, np.float32)}})[0]

        if __name__ == "__main__":
            warnings.simplefilter("ignore", DeprecationWarning)  # numpy's threads, and a fork
            p = doubling(50_000)
            with multiprocessing.get_context("{method}").Pool(1) as pool:
                (child, theirs), (parent, ours) = pool.apply(work, [p]), work(p)
            print(child != parent, theirs == ours, ours.tolist()[-1])
    """)
    assert out == "True True 2.0\n"


def test_a_forked_child_keeps_its_results_and_is_told_about_programs(run_script):
    out = run_script("""
        import warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        p, ones = doubling(50_000), np.ones(50_000, np.float32)
        dropped, kept = run(p, x=ones), run(p, x=ones)
        wait, go = os.pipe()
        if os.fork() == 0:
            os.read(wait, 1)
            print("child", np.unique(dropped))
            kept[:] = 0
            try:
                run(p, x=ones)
            except RuntimeError as error:
                print(error)
            sys.exit()
        del dropped
        later = [run(p, x=5 * ones) for _ in range(3)]
        os.write(go, b".")
        os.wait()
        kept += 1
        print("parent", np.unique(later), np.unique(run(p, x=kept)))
    """)
    child, refusal, parent = out.splitlines()
    assert (child, parent) == ("child [2.]", "parent [10.] [6.]")
    assert refusal.startswith("This program is gone: it belongs to the process that this one was")


def test_ctrl_c_stops_an_endless_loop_and_the_program_still_works(start_script):
    script = """
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        p = compiled(counting_loop())
        try:
            print(count_to(p, 2), flush=True)
            count_to(p, 2**62)
        except KeyboardInterrupt:
            print(count_to(p, 5))
    """
    process = start_script(script, start_new_session=True)
    assert process.stdout.readline() == "2.0\n"
    time.sleep(0.5)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    assert process.communicate() == ("5.0\n", "")


def test_ctrl_c_during_a_compile(run_script):
    out = run_script("""
        import contextlib, io

        class PressedAtTheFirstPass(io.StringIO):
            def write(self, text):
                raise KeyboardInterrupt

        p = build({"x": f32(1)}, lambda m, x: m.add_instruction(migraphx.op("neg"), [x]))
        os.environ["MIGRAPHX_TRACE_PASSES"] = "1"
        try:
            with contextlib.redirect_stdout(PressedAtTheFirstPass()):
                compiled(p)
        except KeyboardInterrupt:
            del os.environ["MIGRAPHX_TRACE_PASSES"]
            print(run(compiled(p), x=np.float32([3])))
    """)
    assert out.endswith("[-3.]\n")


def test_interrupts_at_any_moment_never_put_replies_out_of_step(run_script):
    out = run_script("""
        import signal
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        sys.unraisablehook = lambda _: None  # an interrupt that lands in a `__del__`
        interrupts = 0
        for size in (3, 4000, 30_000):
            p = doubling(size)
            for n in range(150):
                x = np.full(size, n, np.float32)
                try:
                    signal.setitimer(signal.ITIMER_REAL, 4e-6 * (n + 1))
                    run(p, x=x)
                    signal.setitimer(signal.ITIMER_REAL, 0)
                except KeyboardInterrupt:
                    interrupts += 1
                assert (run(p, x=-x) == -2 * n).all()
        print(interrupts > 0)
    """)
    assert out == "True\n"


@pytest.mark.parametrize(
    ("name", "words"), [("SIGKILL", "memory runs out"), ("SIGABRT", "last words:\nso long")]
)
def test_when_node_is_killed_old_programs_are_gone_and_new_ones_work(run_script, name, words):
    out = run_script(f"""
        import resource, signal, threading
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        old, earlier = compiled(counting_loop()), run(doubling(9000), x=np.ones(9000, "f"))
        node = node_status()["pid"]
        with open(f"/proc/{{node}}/fd/2", "a") as log:
            log.write("so long")
        threading.Timer(0.3, os.kill, (node, signal.{name})).start()
        for _ in range(2):
            try:
                count_to(old, 2**62)
            except RuntimeError as error:
                print(error, end="|")
        print(count_to(compiled(counting_loop()), 3), earlier.sum())
    """)
    in_flight, later, fresh = out.split("|")
    assert f"was killed by {name}" in in_flight
    assert words in in_flight
    assert later.startswith(f"This program is gone: its Node process was killed by {name}")
    assert fresh == "3.0 18000.0\n"


@pytest.mark.parametrize("ending", ["sys.exit()", "os._exit(0)", "count_to(endless, 2**62)"])
def test_node_ends_with_python_and_its_memory_has_no_name(start_script, ending):
    process = start_script(f"""
        endless = compiled(counting_loop())
        result = run(doubling(50_000), x=np.ones(50_000, "f"))
        print(node_status()["pid"], flush=True)
        input()
        {ending}
    """)
    node = int(process.stdout.readline())
    with open(f"/proc/{node}/maps") as maps:
        shared = {line.split(None, 5)[5].strip() for line in maps if re.search(" rw-s .* /", line)}
    assert shared == {"/memfd:migraphx (deleted)"}
    print(file=process.stdin, flush=True)
    if "endless" in ending:
        time.sleep(0.3)
        process.kill()
    process.wait()
    assert has_ended(node)


def test_node_ends_with_python_even_when_it_is_not_listening(start_script):
    process = start_script('print(node_status()["pid"], flush=True); input()')
    node = psutil.Process(int(process.stdout.readline()))
    node.suspend()  # as deaf as in a long kernel
    process.kill()
    ended = has_ended(node.pid)
    if not ended:
        node.kill()
    assert ended


def test_programs_work_in_exit_handlers(run_script):
    out = run_script(
        """
        import atexit
        atexit.register(lambda: print(run(p, x=np.float32([2]))))
        p = doubling(1)
    """,
        env={"PYTHONDEVMODE": "1"},
    )
    assert out == "[4.]\n"


def test_a_node_that_cannot_start_is_explained(run_script, tmp_path):
    script = """
        try:
            migraphx.program()
        except RuntimeError as error:
            print(error)
    """
    missing = run_script(script, env={"MIGRAPHX_NODE": str(tmp_path / "node")})
    assert missing.startswith(f"Cannot start Node ({tmp_path / 'node'})")
    failing = run_script(script, env={"NODE_OPTIONS": "--no-such-flag"})
    assert "exited with status 9" in failing
    assert "--no-such-flag" in failing


def test_importing_starts_nothing(run_script):
    out = run_script("""
        import psutil
        print(migraphx.argument(random(2)).get_shape().lens(), psutil.Process().children())
    """)
    assert out == "[2] []\n"
