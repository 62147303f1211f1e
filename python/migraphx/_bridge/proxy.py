"""Python's stand-ins for objects that live in Node."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from .channel import Channel


class Handle:
    """Keeps an object alive in Node. A `heavy` one is released at once, others at the next call."""

    __slots__ = ("channel", "heavy", "number")

    #: Held here, since a module's globals may be gone by the time that this is true.
    exiting = staticmethod(sys.is_finalizing)

    def __init__(self, channel: Channel, number: int, heavy: bool = False) -> None:
        self.channel, self.number, self.heavy = channel, number, heavy

    def __del__(self) -> None:
        if not self.exiting():
            self.channel.release(self.number, at_once=self.heavy)


class Proxy:
    """Node names the subclass that is to stand for each object that it sends."""

    _classes: ClassVar[dict[str, type[Proxy]]] = {}
    _heavy: ClassVar[bool]
    _handle: Handle

    def __init_subclass__(cls, heavy: bool = False) -> None:
        cls._heavy = heavy
        Proxy._classes.setdefault(cls.__name__, cls)

    def __init__(self) -> None:
        raise TypeError(f"{type(self).__name__} has no constructor")

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(f"cannot pickle '{type(self).__name__}' object")


def make_proxy(channel: Channel, kind: str, number: int) -> Proxy:
    cls = Proxy._classes[kind]
    proxy = cls.__new__(cls)
    proxy._handle = Handle(channel, number, cls._heavy)
    return proxy
