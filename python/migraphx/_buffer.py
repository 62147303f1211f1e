"""A base class that makes `__buffer__` work on Python 3.10 and 3.11, as it does from 3.12 on.

A subclass of `ndarray` would export a buffer too, but numpy would then apply that class's `==` and
`tolist`, which in MIGraphX mean something else.
"""

import ctypes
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


def _make_exporter() -> Any:
    py_bf_getbuffer, py_tpflags_basetype = 1, 1 << 10
    signature = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.py_object, ctypes.c_void_p, ctypes.c_int)
    get_buffer = signature(("PyObject_GetBuffer", ctypes.pythonapi))

    def export(exporter: Any, view: int, flags: int) -> int:
        try:
            return int(get_buffer(exporter.__buffer__(flags), view, flags))
        except BufferError:  # a ctypes callback has no way to pass it on
            return -1

    callback = signature(export)
    slots = (_Slot * 2)(_Slot(py_bf_getbuffer, ctypes.cast(callback, ctypes.c_void_p)))
    spec = _TypeSpec(
        b"migraphx.BufferExporter", object.__basicsize__, 0, py_tpflags_basetype, slots
    )
    from_spec = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.POINTER(_TypeSpec))
    exporter = from_spec(("PyType_FromSpec", ctypes.pythonapi))(spec)
    exporter._keep_alive = (callback, spec)
    return exporter


if TYPE_CHECKING or sys.version_info >= (3, 12):

    class BufferExporter:
        pass

else:
    BufferExporter = _make_exporter()
