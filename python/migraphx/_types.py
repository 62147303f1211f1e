"""Element types, and the numpy types that hold them."""

from __future__ import annotations

import enum
from functools import cache
from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]


class Enumeration(enum.IntEnum):
    """Prints as MIGraphX's enums do, whatever the version of Python."""

    def __str__(self) -> str:
        return f"{type(self).__name__}.{self.name}"

    def __format__(self, spec: str) -> str:
        return format(int(self), spec) if spec else str(self)


class type_t(Enumeration):
    """The type of a tensor's elements. Those from 32 up are ONNX's, and MIGraphX lacks them."""

    bool_type = 0
    half_type = 1
    float_type = 2
    double_type = 3
    uint8_type = 4
    int8_type = 5
    uint16_type = 6
    int16_type = 7
    int32_type = 8
    int64_type = 9
    uint32_type = 10
    uint64_type = 11
    fp8e4m3fnuz_type = 12
    fp8e4m3fn_type = 13
    fp8e5m2_type = 14
    bf16_type = 15
    fp8e5m2fnuz_type = 16
    tuple_type = 17
    fp4x2_type = 18
    int4_type = 32
    uint4_type = 33
    int2_type = 34
    uint2_type = 35
    fp4e2m1_type = 36
    fp8e8m0_type = 37


_NUMPY_NAMES = {
    "bool_type": "bool",
    "half_type": "float16",
    "float_type": "float32",
    "double_type": "float64",
    **{f"{u}int{bits}_type": f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)},
}

_ML_DTYPES_NAMES = {
    "bf16_type": "bfloat16",
    "fp8e4m3fnuz_type": "float8_e4m3fnuz",
    "fp8e4m3fn_type": "float8_e4m3fn",
    "fp8e5m2_type": "float8_e5m2",
    "fp8e5m2fnuz_type": "float8_e5m2fnuz",
    "fp8e8m0_type": "float8_e8m0fnu",
    "fp4e2m1_type": "float4_e2m1fn",
    **{f"{u}int{bits}_type": f"{u}int{bits}" for u in ("", "u") for bits in (2, 4)},
}

_BY_DTYPE_NAME = {name: it for it, name in (_NUMPY_NAMES | _ML_DTYPES_NAMES).items()}

#: ml_dtypes keeps these in the low bits of a byte, and Node as whole bytes, with the sign extended.
NARROW_INTEGERS = {
    "int4_type": np.int8,
    "uint4_type": np.uint8,
    "int2_type": np.int8,
    "uint2_type": np.uint8,
}


def _alias(name: str) -> str:
    stem = name.removesuffix("_type")
    if stem.startswith("fp8"):
        return f"migraphx::fp8::{stem}"
    return f"{stem}_t" if "int" in stem else stem


_BY_SPELLING = {word: name for name in type_t.__members__ for word in (name, _alias(name))}


def parse_type(spelling: str) -> str:
    if spelling not in _BY_SPELLING:
        raise IndexError(f"Unknown element type: {spelling}. Use a name such as 'float_type'")
    return _BY_SPELLING[spelling]


def type_size(name: str) -> int:
    if name in _NUMPY_NAMES:
        return dtype_of(name).itemsize
    return {"bf16_type": 2, "tuple_type": 0}.get(name, 1)


@cache
def dtype_of(name: str) -> np.dtype[Any]:
    if name not in _ML_DTYPES_NAMES:
        return np.dtype(_NUMPY_NAMES.get(name, "uint8"))
    import ml_dtypes

    scalar: type[np.generic] = getattr(ml_dtypes, _ML_DTYPES_NAMES[name])
    return np.dtype(scalar)


@cache
def type_of(dtype: np.dtype[Any]) -> str:
    if dtype.name not in _BY_DTYPE_NAME or not dtype.isnative:
        order = "" if dtype.isnative else dtype.byteorder
        raise RuntimeError(f"MIGRAPHX PYTHON: Unsupported data type {order}{dtype.char} ({dtype})")
    return _BY_DTYPE_NAME[dtype.name]
