"""Values as they cross the bridge. `bridge/encoder.ts` and `bridge/decoder.ts` give the format."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._argument import argument, strided_view, tuple_argument, wrap
from .._shape import dynamic_dimension, shape, shape_from_plain
from .._types import NARROW_INTEGERS, Array, dtype_of, type_of
from .channel import Channel
from .memory import Block, SharedMemory
from .proxy import Handle, Proxy, make_proxy

#: Up to this size, bytes ride in the frame: that is quicker than leasing a block.
_LARGEST_INLINE = 1 << 14
_LARGEST_EXACT_DOUBLE = 1 << 53


class Encoder:
    """Encodes the arguments of one call, and holds on to what they refer to."""

    def __init__(self, channel: Channel, memory: SharedMemory, lend: bool) -> None:
        self.payload: list[bytes] = []
        self._channel, self._memory, self._lend = channel, memory, lend
        self._payload_size = 0
        self._staged: list[Block] = []
        self._in_use: list[Block | Proxy] = []

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return self._tensor({"type": type_of(value.dtype), "lens": value.shape}, value)
        if isinstance(value, Proxy):
            return self._reference(value)
        if isinstance(value, dict):
            return {"map": {key: self.encode(item) for key, item in value.items()}}
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value).replace("inf", "Infinity")}
        if isinstance(value, int) and abs(value) > _LARGEST_EXACT_DOUBLE:
            return {"int": str(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list | tuple):
            return [self.encode(item) for item in value]
        if isinstance(value, argument):
            if value._parts is not None:
                return {"tuple": self.encode(value._parts)}
            return self._tensor(value.get_shape()._plain(), value._memory())
        if isinstance(value, shape):
            return {"shape": self.encode(value._plain())}
        if isinstance(value, dynamic_dimension):
            return self.encode(value._plain())
        if isinstance(value, bytes | bytearray | memoryview):
            data = value if memoryview(value).c_contiguous else bytes(value)
            return {"bytes": self._place(np.frombuffer(data, np.uint8))}
        if isinstance(value, np.number | np.bool_):
            return self.encode(value.item())
        if hasattr(value, "_encoded"):
            return value._encoded()
        raise TypeError(f"migraphx cannot use a value of type {type(value).__name__}")

    def recycle(self) -> None:
        """Once Node has replied, the blocks that it was lent can serve the next call."""
        if self._lend and self._staged:
            self._memory.keep_spare(self._staged)

    def _reference(self, proxy: Proxy) -> Any:
        owner = proxy._handle.channel
        if owner is not self._channel:
            raise RuntimeError(f"This {type(proxy).__name__} is gone: {owner.ended}")
        self._in_use.append(proxy)
        return {"ref": proxy._handle.number}

    def _tensor(self, plain: dict[str, Any], elements: Array) -> Any:
        if plain["type"] in NARROW_INTEGERS:
            elements = elements.astype(NARROW_INTEGERS[plain["type"]])
        return {"tensor": (plain, self._place(elements))}

    def _place(self, elements: Array) -> tuple[str, int, int]:
        """Puts the elements, in row-major order, where Node can read them."""
        size = elements.nbytes
        if size <= _LARGEST_INLINE:
            self.payload.append(elements.tobytes())
            self._payload_size += size
            return "inline", self._payload_size - size, size
        if self._lend and (block := self._memory.block_holding(elements)):
            self._in_use.append(block)
        else:
            block = self._memory.take_spare(size) if self._lend else self._memory.reserve(size)
            self._staged.append(block)
            np.ndarray(elements.shape, elements.dtype, block.memory)[...] = elements
        return "lent" if self._lend else "temporary", block.handle.number, size


class Decoder:
    def __init__(self, channel: Channel, memory: SharedMemory, payload: bytearray) -> None:
        self._channel, self._memory, self._payload = channel, memory, payload

    def decode(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        ((tag, body),) = value.items()
        match tag:
            case "tensor":
                return self._tensor(*body)
            case "ref":
                return make_proxy(self._channel, *body)
            case "map":
                return {key: self.decode(item) for key, item in body.items()}
            case "shape":
                return shape_from_plain(self.decode(body))
            case "tuple":
                return tuple_argument(self.decode(body))
            case "bytes":
                return bytes(self._read(*body))
            case "block":
                number, offset, size = body
                return Block(self._memory, Handle(self._channel, number), offset, size)
            case _:
                return int(body) if tag == "int" else float(body)

    def _tensor(self, plain: dict[str, Any], place: list[Any]) -> argument:
        memory, name = self._read(*place), plain["type"]
        if name in NARROW_INTEGERS:
            memory = np.frombuffer(memory, NARROW_INTEGERS[name]).astype(dtype_of(name)).view("u1")
        return wrap(strided_view(memory, plain))

    def _read(self, where: Any, size: int) -> Any:
        if isinstance(where, int):
            return self._payload[where : where + size]
        return self._memory.adopt(self.decode(where), size)
