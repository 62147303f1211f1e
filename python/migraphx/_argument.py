"""Tensors. Their memory is Python's, so they outlive their program and Node itself."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

from . import _checks
from ._buffer import BufferExporter
from ._shape import shape
from ._types import Array, dtype_of, type_of

__all__ = ["argument", "argument_from_pointer"]


def as_array(what: str, value: Any) -> Array:
    """A view of an array, an argument, a buffer, or a CPU tensor that speaks DLPack."""
    if isinstance(value, np.ndarray | np.generic):
        return np.asarray(value)
    if isinstance(value, argument):
        return value._host_array()
    if hasattr(value, "__dlpack__"):
        # torch will not export a tensor that records gradients.
        return np.from_dlpack(value.detach() if getattr(value, "requires_grad", False) else value)
    try:
        return np.asarray(memoryview(value))
    except TypeError:
        raise _checks.wrong_type(what, "an array, a buffer or a DLPack tensor", value) from None


def strided_view(memory: Any, plain: dict[str, Any], offset: int = 0) -> Array:
    """The elements of a shape, in its plain form, that lie in `memory`."""
    dtype = dtype_of(plain["type"])
    strides = [stride * dtype.itemsize for stride in plain["strides"]]
    return np.ndarray(plain["lens"], dtype, memory, offset, strides)


class argument(BufferExporter):
    """A shape and its data. It wraps an array, a buffer or a DLPack tensor without copying.

    `np.array(arg)` copies the data. `np.asarray(arg)`, `memoryview(arg)` and
    `torch.from_dlpack(arg)` are views of it.
    """

    #: A scalar has rank 0 here, and one axis in all that is exported.
    _array: Array
    #: The elements of a tuple, which has no array.
    _parts: list[argument] | None = None

    def __init__(self, buffer: Any, /) -> None:
        array = as_array("an argument's data", buffer)
        type_of(array.dtype)
        describable = all(step >= 0 and step % array.itemsize == 0 for step in array.strides)
        self._hold(array if describable else array.copy())

    def get_shape(self) -> shape:
        """The type, lengths and strides."""
        if self._parts is not None:
            return shape(sub_shapes=[part.get_shape() for part in self._parts])
        array = self._array
        name = type_of(array.dtype)
        if array.size == 0:
            return shape(type=name, lens=array.shape)
        strides = [step // array.itemsize for step in array.strides]
        return shape(type=name, lens=array.shape, strides=strides)

    def get_sub_objects(self) -> list[argument]:
        """The elements of a tuple, which is how an ONNX sequence or optional arrives."""
        return list(self._parts or [])

    def data_ptr(self) -> int:
        """The address of the first element."""
        return self._host_array().ctypes.data

    def tolist(self) -> list[Any]:
        """The elements as one flat list, in row-major order. Bools are 0 and 1."""
        flat = self._host_array().ravel()
        values: list[Any] = (flat.astype(np.uint8) if flat.dtype == bool else flat).tolist()
        return values

    @staticmethod
    def save(arg: argument, filename: _checks.Path) -> None:
        """Writes an argument to a file, which the driver's `--load-arg` reads too."""
        from ._bridge import call  # which imports this module

        call("saveArgument", _checks.instance("arg", arg, argument), _checks.path(filename))

    @staticmethod
    def load(filename: _checks.Path) -> argument:
        """Reads what `save` wrote."""
        from ._bridge import call

        loaded: argument = call("loadArgument", _checks.path(filename))
        return loaded

    def __eq__(self, other: object) -> bool:
        that = _checks.instance("the other operand", other, argument)
        if self.get_shape() != that.get_shape():
            return False
        if self._parts is not None:
            return self._parts == that._parts
        return np.array_equal(self._host_array(), that._host_array())

    def __repr__(self) -> str:
        if self._parts is not None:
            return f"({'; '.join(map(repr, self._parts))})"
        return ", ".join(f"{it:g}" if isinstance(it, float) else str(it) for it in self.tolist())

    def __reduce__(self) -> tuple[Any, ...]:
        if self._parts is not None:
            return tuple_argument, (self._parts,)
        return _unpickle, (self.get_shape()._plain(), self._memory().tobytes())

    def __buffer__(self, flags: int, /) -> memoryview:
        return self._exported().data

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._exported(), dtype) if copy else np.asarray(self._exported(), dtype)

    def __dlpack__(self, **options: Any) -> Any:
        return self._exported().__dlpack__(**options)

    def __dlpack_device__(self) -> tuple[int, int]:
        return self._exported().__dlpack_device__()

    def _hold(self, array: Array) -> None:
        self._array = array
        self._source = array if array.ndim else array.reshape(1)

    def _host_array(self) -> Array:
        if self._parts is not None:
            raise RuntimeError("This argument is a tuple: take it apart with get_sub_objects()")
        return self._array

    def _exported(self) -> Array:
        array = self._host_array()
        return array if array.ndim else array.reshape(1)

    def _memory(self) -> Array:
        """All from the first element to the last, gaps included."""
        array = self._exported()
        span = self.get_shape()._span()
        bits = array.view(f"u{array.itemsize}")
        return np.lib.stride_tricks.as_strided(bits, [span], [array.itemsize]).view(array.dtype)


def wrap(array: Array) -> argument:
    """An argument for an array that is known to be fit for one."""
    result = argument.__new__(argument)
    result._hold(array)
    return result


def tuple_argument(parts: list[argument]) -> argument:
    result = argument.__new__(argument)
    result._parts = parts
    return result


def _unpickle(plain: dict[str, Any], memory: bytes) -> argument:
    return wrap(strided_view(bytearray(memory), plain))


_Shape = shape


def argument_from_pointer(shape: _Shape, address: int) -> argument:
    """A view of host memory at `address`, such as a CPU tensor's `data_ptr()`. Keep it alive."""
    layout = _checks.instance("shape", shape, _Shape)
    if not layout._has_layout():
        raise RuntimeError(f"argument_from_pointer needs a static tensor shape, not {{{layout}}}")
    if _checks.size("address", address) == 0 and layout.bytes():
        raise RuntimeError("argument_from_pointer was given a null address")
    memory = (ctypes.c_char * layout.bytes()).from_address(int(address))
    return wrap(strided_view(memory, layout._plain()))
