"""One Node process, with the memory that is shared with it."""

from __future__ import annotations

import os
from typing import Any

from .channel import Channel, OnProgress
from .codec import Decoder, Encoder
from .memory import SharedMemory

_PREFIXES = ("MIGRAPHX_", "MIOPEN_")


class Session:
    def __init__(self) -> None:
        from .launch import start_node

        node = start_node()
        self.channel = Channel(node)
        self.memory = SharedMemory(node.shared_file, lambda size: self.call("reserve", (size,)))
        self._followed = _process_state()
        #: The blocks of interrupted calls, which Node may be reading until it replies.
        self._interrupted: dict[int, Encoder] = {}

    def call(
        self,
        method: str,
        args: tuple[object, ...],
        lend: bool = False,
        on_progress: OnProgress | None = None,
    ) -> Any:
        channel = self.channel
        encoder = Encoder(channel, self.memory, lend)
        encoded = [encoder.encode(arg) for arg in args]
        number = channel.next_number()
        try:
            channel.send(number, method, encoded, encoder.payload, on_progress)
            kind, value, payload = channel.receive(number)
        except BaseException:  # Ctrl-C, or whatever another signal's handler raises
            self._interrupted[number] = encoder
            channel.abandon(number)
            raise
        encoder.recycle()
        if self._interrupted:
            self._drop_late_replies()
        if kind == "error":
            raise RuntimeError(value)
        return Decoder(channel, self.memory, payload).decode(value)

    def follow_process(self) -> None:
        """Gives Node our working folder and the variables that concern it, if they have changed."""
        state = _process_state()
        if state != self._followed:
            self.call("follow", state)
            self._followed = state

    def _drop_late_replies(self) -> None:
        for number in list(self._interrupted):
            if reply := self.channel.take_reply(number):
                self._interrupted.pop(number, None)
                # Decoding makes the proxies whose collection frees the result.
                Decoder(self.channel, self.memory, reply[2]).decode(reply[1])


def _process_state() -> tuple[str | None, dict[str, str]]:
    variables = {name: os.environ[name] for name in os.environ if name.startswith(_PREFIXES)}
    try:
        return os.getcwd(), variables
    except FileNotFoundError:
        return None, variables
