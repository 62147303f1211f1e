"""All that differs between operating systems."""

import sys

if sys.platform == "win32":
    from .windows import NODE_IN_WHEEL, Pipes, SharedFile, spawn_options, unnamed_file
else:
    from .posix import NODE_IN_WHEEL, Pipes, SharedFile, spawn_options, unnamed_file

__all__ = ["NODE_IN_WHEEL", "Pipes", "SharedFile", "spawn_options", "unnamed_file"]
