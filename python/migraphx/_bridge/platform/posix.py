"""Linux and macOS: Node inherits the pipes and the shared file."""

from __future__ import annotations

import contextlib
import ctypes
import fcntl
import mmap
import os
import select
import signal
import sys
import weakref
from time import perf_counter
from typing import IO, Any

NODE_IN_WHEEL = "bin/node"

_READ_SIZE = 1 << 16
_MAP_FIXED = 0x10

# Being woken takes longer than a tiny run. So after a quick reply we poll briefly for the next.
_QUICK_SECONDS = 400e-6
_SPIN_SECONDS = 200e-6


def unnamed_file(label: str) -> IO[bytes]:
    """Nothing is left of it once it is closed. On Linux, the size of /dev/shm does not limit it."""
    if hasattr(os, "memfd_create"):
        return open(os.memfd_create(label), "r+b", buffering=0)
    import tempfile

    return tempfile.TemporaryFile(prefix=label, buffering=0)


def _above_stdio(fd: int) -> int:
    """A copy that the child's own standard streams cannot displace, if ours are closed."""
    return fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, 3)


def _pipe() -> list[int]:
    ends = list(os.pipe())
    try:
        return [_above_stdio(fd) for fd in ends]
    finally:
        _close_all(ends)


def _close_all(fds: list[int]) -> None:
    while fds:
        os.close(fds.pop())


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
        self.request_end, self._requests = _pipe()
        self._replies, self.reply_end = _pipe()
        self.lifeline_end, lifeline = _pipe()
        self.reply_name = str(self.reply_end)
        self._theirs = [self.request_end, self.reply_end, self.lifeline_end]
        self._ours = [self._requests, self._replies, lifeline]
        self._readiness = select.poll()
        self._readiness.register(self._replies, select.POLLIN)
        self._last_wait = 0.0

    def started(self, pid: int) -> None:
        # Node ends when it sees its input close, which it cannot while it computes. So on Linux we
        # ask for a signal on a pipe's next event, which will be its closing as Python ends.
        if sys.platform == "linux":
            with contextlib.suppress(OSError):  # some sandboxes lack it
                fcntl.fcntl(self.lifeline_end, fcntl.F_SETOWN, pid)
                fcntl.fcntl(self.lifeline_end, fcntl.F_SETSIG, signal.SIGKILL)
                fcntl.fcntl(self.lifeline_end, fcntl.F_SETFL, os.O_ASYNC)
        _close_all(self._theirs)

    def flush(self, unsent: bytearray) -> None:
        """Writes `unsent`, and empties it."""
        while unsent:
            written = map(os.write, (self._requests,), (unsent,))
            any(map(unsent.__delitem__, map(slice, written)))

    def fill(self, unread: bytearray) -> bool:
        """Sleeps until it can add to `unread`. False means that Node has gone."""
        start, before = perf_counter(), len(unread)
        if self._last_wait < _QUICK_SECONDS:
            while not self._readiness.poll(0) and perf_counter() - start < _SPIN_SECONDS:
                os.sched_yield()
        any(map(unread.extend, map(os.read, (self._replies,), (_READ_SIZE,))))
        self._last_wait = perf_counter() - start
        return len(unread) > before

    def close(self) -> None:
        _close_all(self._theirs)
        _close_all(self._ours)


def spawn_options(pipes: Pipes, file: SharedFile) -> dict[str, Any]:
    # In a session of its own, Node does not get the terminal's Ctrl-C.
    return {"pass_fds": (pipes.reply_end, pipes.lifeline_end, file.fd), "start_new_session": True}
