"""Saving and loading programs, and checksums."""

from __future__ import annotations

from typing import Any

from . import _checks
from ._argument import as_array
from ._bridge import Proxy, call, call_lending, call_with_progress
from ._program import program

__all__ = ["Md5", "load", "load_buffer", "md5", "save", "save_buffer", "to_hex_string"]

Bytes = bytes | bytearray | memoryview


def save(p: program, filename: _checks.Path, format: str = "msgpack") -> None:
    """Writes a program, compiled or not, as `"msgpack"` (by habit a `.mxr` file) or `"json"`."""
    _checks.instance("p", p, program)
    _checks.instance("format", format, str)
    call_with_progress("Saving", "save", p, _checks.path(filename), format)


def load(filename: _checks.Path, format: str = "msgpack") -> program:
    """Reads what `save` wrote. A program that was compiled is ready to run."""
    _checks.instance("format", format, str)
    loaded: program = call_with_progress("Loading", "load", _checks.path(filename), format)
    return loaded


def save_buffer(p: program) -> bytes:
    """The bytes that `save` would write."""
    return bytes(call("saveBuffer", _checks.instance("p", p, program)))


def load_buffer(b: Bytes) -> program:
    """As `load`, from bytes."""
    loaded: program = call_with_progress("Loading", "loadBuffer", memoryview(b))
    return loaded


class Md5(Proxy):
    """The streaming form of `md5`: `Md5().update(a).update(b).hexdigest()`."""

    def __init__(self) -> None:
        self._handle = call("createMd5")._handle

    def update(self, data: str | Bytes) -> Md5:
        """Takes in more data. A string counts as its UTF-8 bytes."""
        view = memoryview(data.encode() if isinstance(data, str) else data)
        call_lending("updateMd5", self, view)
        return self

    def hexdigest(self) -> str:
        """The digest of everything so far, in lowercase hex."""
        return str(call("hexDigest", self))


def md5(data: str | Bytes) -> str:
    """The MD5 digest in lowercase hex. It is for cache keys and checksums, not for security."""
    return Md5().update(data).hexdigest()


def to_hex_string(range: Any, lsb: bool = False) -> str:
    """Two digits for each byte of each integer of an array or a buffer, in two's complement.

    An element's most significant byte comes first, or with `lsb` its least.
    """
    return str(call_lending("toHexString", as_array("range", range), _checks.flag("lsb", lsb)))
