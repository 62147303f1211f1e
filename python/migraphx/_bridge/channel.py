"""Frames to and from Node: two 32-bit lengths, a JSON message, and a binary payload.

There is no reader thread. One of the threads that wait for a reply reads for all of them.
Ctrl-C may strike between any two bytecodes, even inside a `threading.Condition`. So plain locks are
held only by `with`, and the role of reader is taken in one step, which `abandon` can always undo.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import struct
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .launch import NodeProcess

OnProgress = Callable[[int, int], None]
Reply = tuple[str, Any, bytearray]

_HEADER = struct.Struct("<II")
_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_from_json = json.JSONDecoder().raw_decode


class Channel:
    def __init__(self, node: NodeProcess) -> None:
        #: Why there is no Node at the other end any more.
        self.ended: str | None = None
        self.next_number = itertools.count(1).__next__
        self._node = node
        self._released: deque[int] = deque()
        self._writing = threading.Lock()
        self._unsent = bytearray()
        self._unread = bytearray()
        #: Under the key "call", the number of the call whose thread is reading.
        self._reader: dict[str, int] = {}
        self._sleepers: deque[threading.Lock] = deque()
        self._replies: dict[int, Reply] = {}
        self._watchers: dict[int, OnProgress] = {}
        #: Node could not read a request, which may be that of any call numbered below this.
        self._lost_below = 0

    def send(
        self,
        number: int,
        method: str,
        args: list[Any],
        payload: Sequence[bytes] = (),
        on_progress: OnProgress | None = None,
    ) -> None:
        if on_progress:
            self._watchers[number] = on_progress
        with self._writing:
            self._write(number, method, args, b"".join(payload))

    def abandon(self, number: int) -> None:
        """Asks Node to stop an interrupted call. It still replies."""
        self._resign(number)
        self.send(0, "abort", [number])

    def release(self, handle: int, at_once: bool) -> None:
        """The collector calls this at any moment, even in the middle of a write."""
        if self.ended:
            return
        self._released.append(handle)
        if at_once and not self._writing.locked():
            self.send(0, "release", [])

    def receive(self, number: int) -> Reply:
        while number not in self._replies:
            if self.ended:
                raise RuntimeError(f"migraphx cannot finish the call: {self.ended}")
            if number < self._lost_below:
                raise RuntimeError("migraphx cannot finish the call: Node was sent a damaged frame")
            if self._reader.setdefault("call", number) != number:
                self._sleep(number)
                continue
            try:
                if number not in self._replies:
                    self._read()
            finally:
                self._resign(number)
        return self._replies.pop(number)

    def take_reply(self, number: int) -> Reply | None:
        return self._replies.pop(number, None)

    def disown(self) -> None:
        """In a forked child: leaves Node to the parent."""
        if not self.ended:
            self.ended = (
                "it belongs to the process that this one was forked from. "
                "Create it in the child, or send it there pickled"
            )
            self._node.disown()

    def _write(self, number: int, method: str, args: list[Any], payload: bytes) -> None:
        if self.ended:
            return
        released = [self._released.popleft() for _ in range(len(self._released))]
        message = _to_json([number, method, args, released]).encode()
        self._unsent += _HEADER.pack(len(message), len(payload)) + message + payload
        try:
            self._node.pipes.flush(self._unsent)
        except OSError:  # Node has gone, and whoever reads next learns why
            self._unsent.clear()

    def _sleep(self, number: int) -> None:
        """Until the reader resigns. The timeout is for one that is interrupted as it wakes us."""
        asleep = threading.Lock()
        asleep.acquire()
        self._sleepers.append(asleep)
        if self._reader and number not in self._replies:
            asleep.acquire(timeout=1)

    def _resign(self, number: int) -> None:
        if self._reader.get("call") == number:
            del self._reader["call"]
        while self._sleepers:
            with contextlib.suppress(IndexError):  # another thread is waking them too
                self._sleepers.popleft().release()

    def _read(self) -> None:
        """Takes in one frame, or failing that waits for more bytes."""
        if self._dispatch_frame():
            return
        if self._node.pipes.fill(self._unread):
            self._dispatch_frame()
        elif not self.ended:
            self.ended = self._node.obituary()

    def _dispatch_frame(self) -> bool:
        unread = self._unread
        if len(unread) < _HEADER.size:
            return False
        message_size, payload_size = _HEADER.unpack_from(unread)
        start = _HEADER.size + message_size
        end = start + payload_size
        if len(unread) < end:
            return False
        number, kind, value = _from_json(unread[_HEADER.size : start].decode())[0]
        if kind == "error" and number == 0:
            self._lost_below = self.next_number()
        elif kind in ("result", "error"):
            self._replies[number] = (kind, value, unread[start:end])
        del unread[:end]
        if kind in ("stdout", "stderr"):
            print(value, end="", file=getattr(sys, kind), flush=True)
        elif kind != "progress":
            self._watchers.pop(number, None)
        elif number in self._watchers:
            self._watchers[number](*value)
        return True
