"""Arguments made to order."""

from __future__ import annotations

import numbers
from collections.abc import Sequence

import numpy as np

from . import _checks
from ._argument import argument
from ._bridge import call
from ._shape import shape

__all__ = ["create_argument", "fill_argument", "generate_argument"]


def generate_argument(s: shape, seed: int = 0) -> argument:
    """The pseudo-random data that MIGraphX gives for this shape and seed. Floats are in [-1, 1)."""
    return _make("generateArgument", s, _checks.size("seed", seed))


def fill_argument(s: shape, value: float) -> argument:
    """Every element is `value`."""
    if not isinstance(value, numbers.Real | np.bool_):
        raise _checks.wrong_type("value", "a number", value)
    return _make("fillArgument", s, int(value) if hasattr(value, "__index__") else float(value))


def create_argument(s: shape, values: Sequence[float], /) -> argument:
    """From a flat list of the elements in row-major order, whatever the shape's strides."""
    given = values if isinstance(values, np.ndarray) else _checks.items("values", values)
    flat = np.asarray(given)
    if flat.ndim != 1 or flat.dtype.kind not in "biuf":
        raise TypeError("values must be a flat list of numbers")
    # Beside small integers, numpy takes those from 2**63 up as floats.
    if flat.dtype.kind == "f" and all(isinstance(it, int) and it >= 0 for it in given):
        flat = np.asarray(given, np.uint64)
    return _make("createArgument", s, flat)


def _make(method: str, s: shape, source: object) -> argument:
    made: argument = call(method, _checks.instance("s", s, shape), source)
    return made
