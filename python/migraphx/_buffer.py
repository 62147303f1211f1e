"""A base class whose instances export the buffer of their `_source`, on Python 3.10 and 3.11.

From 3.12 on, `__buffer__` does that. A subclass of `ndarray` would export a buffer too, but numpy
would then apply that class's `==` and `tolist`, which in MIGraphX mean something else.
"""

import ctypes
import pickle
import sys
from typing import TYPE_CHECKING, Any


class _Slot(ctypes.Structure):
    _fields_ = (("slot", ctypes.c_int), ("function", ctypes.c_void_p))


class _TypeSpec(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("basicsize", ctypes.c_int),
        ("itemsize", ctypes.c_int),
        ("flags", ctypes.c_uint),
        ("slots", ctypes.POINTER(_Slot)),
    )


def _make_forwarder() -> Any:
    """A type with the `getbuffer` of `PickleBuffer`, which asks the object in its second field.

    A callback in Python will not do: Ctrl-C inside it would leave the caller a buffer of garbage.
    """
    py_bf_getbuffer, py_tpflags_basetype = 1, 1 << 10
    get_slot = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_int)
    from_spec = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.POINTER(_TypeSpec))
    forward = get_slot(("PyType_GetSlot", ctypes.pythonapi))(pickle.PickleBuffer, py_bf_getbuffer)
    slots = (_Slot * 2)(_Slot(py_bf_getbuffer, forward))
    spec = _TypeSpec(b"migraphx._Forwarder", object.__basicsize__, 0, py_tpflags_basetype, slots)
    forwarder = from_spec(("PyType_FromSpec", ctypes.pythonapi))(spec)
    forwarder._keep_alive = spec
    return forwarder


if TYPE_CHECKING or sys.version_info >= (3, 12):

    class BufferExporter:
        _source: Any

else:

    class BufferExporter(_make_forwarder()):
        __slots__ = ("_first_field", "_source")  # laid out in alphabetical order
