"""Linux and macOS: Node inherits the pipes and the shared file."""

from __future__ import annotations

import ctypes
import fcntl
import mmap
import os
import weakref
from typing import IO, Any

NODE_IN_WHEEL = "bin/node"

_READ_SIZE = 1 << 16
_MAP_FIXED = 0x10


def unnamed_file(label: str) -> IO[bytes]:
    """Nothing is left of it once it is closed. On Linux, the size of /dev/shm does not limit it."""
    if hasattr(os, "memfd_create"):
        return open(os.memfd_create(label), "r+b", buffering=0)
    import tempfile

    return tempfile.TemporaryFile(prefix=label, buffering=0)


def _above_stdio(fd: int) -> int:
    """A copy that the child's own standard streams cannot displace, if ours are closed."""
    return fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, 3)


class SharedFile:
    def __init__(self) -> None:
        with unnamed_file("migraphx") as file:
            self.fd = _above_stdio(file.fileno())
        self.name = str(self.fd)
        weakref.finalize(self, os.close, self.fd).atexit = False

    def map(self, start: int, size: int) -> mmap.mmap:
        return mmap.mmap(self.fd, size, offset=start)

    def remap(self, address: int, offset: int, size: int, shared: bool) -> None:
        """Makes part of a mapping copy-on-write, or shared again."""
        pointer, number = ctypes.c_void_p, ctypes.c_int
        signature = ctypes.CFUNCTYPE(
            pointer, pointer, ctypes.c_size_t, number, number, number, ctypes.c_int64
        )
        system_mmap = signature(("mmap", ctypes.CDLL(None)))
        flags = _MAP_FIXED | (mmap.MAP_SHARED if shared else mmap.MAP_PRIVATE)
        access = mmap.PROT_READ | mmap.PROT_WRITE
        if system_mmap(address, size, access, flags, self.fd, offset) != address:
            raise MemoryError("migraphx cannot remap a result")


class Pipes:
    """Requests and replies, which Ctrl-C cannot put out of step.

    A signal's handler may raise between any two bytecodes, and no byte may then be lost or sent
    twice. So `map` chains each system call to the note of its effect, with no Python between.
    """

    def __init__(self) -> None:
        ends = [*os.pipe(), *os.pipe()]
        self.request_end, self._requests, self._replies, self.reply_end = map(_above_stdio, ends)
        for fd in ends:
            os.close(fd)
        self.reply_name = str(self.reply_end)
        self._open = [self.request_end, self.reply_end, self._requests, self._replies]

    def started(self, pid: int) -> None:
        self._close_first(2)

    def flush(self, unsent: bytearray) -> None:
        """Writes `unsent`, and empties it."""
        while unsent:
            written = map(os.write, (self._requests,), (unsent,))
            any(map(unsent.__delitem__, map(slice, written)))

    def fill(self, unread: bytearray) -> bool:
        """Sleeps until it can add to `unread`. False means that Node has gone."""
        before = len(unread)
        any(map(unread.extend, map(os.read, (self._replies,), (_READ_SIZE,))))
        return len(unread) > before

    def close(self) -> None:
        self._close_first(len(self._open))

    def _close_first(self, count: int) -> None:
        for _ in range(count):
            os.close(self._open.pop(0))


def spawn_options(pipes: Pipes, file: SharedFile) -> dict[str, Any]:
    # In a session of its own, Node does not get the terminal's Ctrl-C.
    return {"pass_fds": (pipes.reply_end, file.fd), "start_new_session": True}
