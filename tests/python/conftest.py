"""Being here puts this folder on the path, so that tests in its subfolders can import from it."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture
def start_script(tmp_path):
    """Starts a Python script that has `migraphx`, `np` and all of `small_programs` at hand."""
    started = []

    def start(source, env=(), **options):
        script = tmp_path / f"script_{len(started)}.py"
        prelude = "import os, sys, migraphx, numpy as np\nfrom small_programs import *\n"
        script.write_text(prelude + textwrap.dedent(source))
        path = os.pathsep.join(filter(None, [str(HERE), os.environ.get("PYTHONPATH")]))
        env = os.environ | {"PYTHONPATH": path} | dict(env)
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE) | options
        process = subprocess.Popen([sys.executable, script], env=env, text=True, **pipes)
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def run_script(start_script):
    """Runs a script to a clean end, and gives what it printed."""

    def run(source, **options):
        process = start_script(source, **options)
        out, err = process.communicate()
        assert (process.returncode, err) == (0, "")
        return out

    return run
