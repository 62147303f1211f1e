"""Operators and macros, with their attributes."""

from __future__ import annotations

import copy
import operator
from typing import Any

import numpy as np

from . import _checks
from ._bridge import Proxy, call
from ._shape import dynamic_dimension, shape
from ._types import Enumeration

__all__ = ["macro", "op"]


class pooling_mode(Enumeration):
    """The `mode` of `pooling`."""

    average = 0
    max = 1
    lpnorm = 2


class rnn_direction(Enumeration):
    """The `direction` of `rnn`, `gru` and `lstm`."""

    forward = 0
    reverse = 1
    bidirectional = 2


def _attribute(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool | str | dynamic_dimension | shape | op):
        return value
    if isinstance(value, float):
        with np.errstate(over="ignore"):
            return float(np.float32(value))
    if hasattr(value, "__index__"):
        return operator.index(value)
    if isinstance(value, list | tuple | range):
        return [_attribute(item) for item in value]
    if isinstance(value, dict):
        return {key: _attribute(it) for key, it in _checks.named("an attribute", value).items()}
    raise RuntimeError(f"VISIT_PY: Unsupported data type! ({type(value).__name__})")


class op(Proxy):
    """An operator, with values for its attributes: `op("transpose", permutation=[1, 0])`."""

    pooling_mode = pooling_mode
    rnn_direction = rnn_direction

    def __init__(self, name: str, /, **attrs: Any) -> None:
        self._handle = call(
            "makeOp", _checks.instance("name", name, str), _attribute(attrs)
        )._handle

    def name(self) -> str:
        """The operator's name."""
        return str(call("nameOf", self))

    def values(self) -> dict[str, Any]:
        """Every attribute, with enums and element types as ints."""
        return dict(call("opValues", self))


class macro:
    """A composition of operators, such as `macro("gemm", transB=True)`, for `module.add_macro`."""

    def __init__(self, name: str, /, **options: Any) -> None:
        self._name = _checks.instance("name", name, str)
        self._options: dict[str, Any] = _attribute(options)

    def name(self) -> str:
        """The macro's name."""
        return self._name

    def options(self) -> dict[str, Any]:
        """The options that were given."""
        return copy.deepcopy(self._options)

    def _plain(self) -> dict[str, Any]:
        return {"name": self._name, "options": self._options}
