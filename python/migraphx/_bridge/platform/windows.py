"""Windows: Node opens the reply pipe and the shared memory by name. This is not tested."""

from __future__ import annotations

import sys

assert sys.platform == "win32"

import _winapi
import mmap
import os
import subprocess
import tempfile
from typing import IO, Any

NODE_IN_WHEEL = "node.exe"

_READ_SIZE = 1 << 16


def unnamed_file(label: str) -> IO[bytes]:
    return tempfile.TemporaryFile(prefix=label, buffering=0)


def _unique_name() -> str:
    return f"migraphx-{os.urandom(16).hex()}"


class SharedFile:
    def __init__(self) -> None:
        self.name = f"Local\\{_unique_name()}"

    def map(self, start: int, size: int) -> mmap.mmap:
        return mmap.mmap(-1, size, tagname=f"{self.name}-{start}")

    def remap(self, address: int, offset: int, size: int, shared: bool) -> None:
        raise OSError("only a fork needs this, and Windows has none")


class Pipes:
    """Replies are read with overlapped calls, since Ctrl-C cannot interrupt a plain read."""

    def __init__(self) -> None:
        self.request_end, requests = os.pipe()
        self._requests = open(requests, "wb", buffering=0)  # noqa: SIM115
        self.reply_name = rf"\\.\pipe\{_unique_name()}"
        mode = _winapi.PIPE_ACCESS_DUPLEX | _winapi.FILE_FLAG_OVERLAPPED
        mode |= _winapi.FILE_FLAG_FIRST_PIPE_INSTANCE
        self._replies = _winapi.CreateNamedPipe(
            self.reply_name, mode, _winapi.PIPE_WAIT, 1, _READ_SIZE, _READ_SIZE, 0, _winapi.NULL
        )
        self._reading: Any = None

    def started(self, pid: int) -> None:
        """Waits until Node has connected, or has ended."""
        os.close(self.request_end)
        connecting = _winapi.ConnectNamedPipe(self._replies, overlapped=True)
        process = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, pid)
        _winapi.WaitForMultipleObjects([connecting.event, process], False, _winapi.INFINITE)
        _winapi.CloseHandle(process)

    def flush(self, unsent: bytearray) -> None:
        while unsent:
            del unsent[: self._requests.write(unsent)]

    def fill(self, unread: bytearray) -> bool:
        try:
            if self._reading is None:  # an interrupted read is taken up again
                self._reading, _ = _winapi.ReadFile(self._replies, _READ_SIZE, overlapped=True)
            _winapi.WaitForMultipleObjects([self._reading.event], False, _winapi.INFINITE)
            self._reading.GetOverlappedResult(True)
        except OSError:
            return False
        unread += self._reading.getbuffer()
        self._reading = None
        return True

    def close(self) -> None:
        self._requests.close()
        _winapi.CloseHandle(self._replies)


def spawn_options(pipes: Pipes, file: SharedFile) -> dict[str, Any]:
    # In a group of its own, Node does not get the console's Ctrl-C.
    return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
