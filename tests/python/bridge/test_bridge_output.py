"""Where text goes."""

import os
import pty


def test_noise_on_the_streams_of_node_cannot_corrupt_the_protocol(run_script, tmp_path):
    noisy = tmp_path / "noisy.cjs"
    noisy.write_text('setInterval(() => require("fs").writeSync(1, "\\0noise"), 1).unref();')
    script = "p = doubling(1); print(sum(run(p, x=np.float32([n])).item() for n in range(100)))"
    assert run_script(script, env={"NODE_OPTIONS": f"--require {noisy}"}) == "9900.0\n"


def test_a_damaged_frame_fails_its_call_and_no_other(run_script):
    out = run_script("""
        from migraphx._bridge import channel
        p, to_json = doubling(1), channel._to_json
        def cut_short_once(message):
            channel._to_json = to_json
            return to_json(message)[:-1]
        channel._to_json = cut_short_once
        try:
            p.is_compiled()
        except RuntimeError as error:
            print(error)
        print(run(p, x=np.float32([2])))
    """)
    assert out == "migraphx cannot finish the call: Node was sent a damaged frame\n[4.]\n"


def test_prints_and_traces_reach_a_replaced_stdout_as_in_a_notebook(run_script):
    out = run_script("""
        import contextlib, io
        p = doubling(2)
        os.environ["MIGRAPHX_TRACE_PASSES"] = "1"  # after Node has started
        with contextlib.redirect_stdout(io.StringIO()) as traced:
            doubling(2)
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            p.print()
        print("dead_code_elimination" in traced.getvalue(), printed.getvalue() == f"{p}\\n")
    """)
    assert out == "True True\n"


def test_a_progress_bar_shows_on_a_terminal_only(start_script, run_script):
    script = """
        import time
        from migraphx._bridge import progress
        progress._QUIET_SECONDS = 0
        with progress.progress_bar("Calibrating") as update:
            if update:
                update(1, 4)
                input()
    """
    ours, theirs = pty.openpty()
    process = start_script(script, stderr=theirs)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        shown = b""
        while b"Calibrating [######                  ] 1/4" not in shown:
            shown += terminal.read(100)
        process.communicate("\n")
    assert process.returncode == 0
    assert run_script(script) == ""
