"""The `migraphx-driver` command, which is a Node program."""

import os
import subprocess
import sys

from ._bridge.launch import node_command


def main() -> None:
    command = [*node_command("driver.js"), *sys.argv[1:]]
    # The driver reads a `.py` model by running it, and this interpreter has `migraphx`.
    os.environ.setdefault("MIGRAPHX_PYTHON", sys.executable)
    try:
        if sys.platform == "win32":  # its `exec` does not wait
            sys.exit(subprocess.call(command))
        os.execvp(command[0], command)
    except OSError as error:
        sys.exit(f"migraphx-driver: cannot start Node ({command[0]}): {error.strerror}")
