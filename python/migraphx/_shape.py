"""Shapes. They are plain values, and using one does not start Node."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from . import _checks, _types

__all__ = ["shape"]

#: The maximum of an axis that takes any length.
UNBOUNDED = 2**64 - 1
#: No tensor is longer, so a maximum past this, such as `sys.maxsize`, is no bound either.
_LONGEST_AXIS = 2**53 - 1


def _braces(values: Iterable[object]) -> str:
    return "{" + ", ".join(map(str, values)) + "}"


def _packed_strides(lens: Sequence[int], slowest_first: Sequence[int]) -> list[int]:
    if sorted(slowest_first) != list(range(len(lens))):
        raise RuntimeError(f"{list(slowest_first)} is not a permutation of {len(lens)} axes")
    strides, stride = [0] * len(lens), 1
    for axis in reversed(slowest_first):
        strides[axis] = stride
        stride *= lens[axis] or 1
    return strides


class dynamic_dimension:
    """An axis whose length is anything from `min` to `max`, inclusive."""

    def __init__(self, min: int = 0, max: int = 0, optimals: Iterable[int] = (), /) -> None:
        self.min = _checks.size("min", min)
        self.max = _checks.size("max", max)
        self.optimals = set() if min == max else set(_checks.sizes("optimals", optimals))

    def is_fixed(self) -> bool:
        """Whether it allows one length only."""
        return self.min == self.max

    def _plain(self) -> dict[str, Any]:
        most = math.inf if self.max > _LONGEST_AXIS else self.max
        return {"min": self.min, "max": most, "optimals": sorted(self.optimals)}

    def _text(self) -> str:
        if self.max == UNBOUNDED:
            return "?"
        return str(self.min) if self.is_fixed() else f"[{self.min}..{self.max}]"


_Dimension = dynamic_dimension


class shape:
    """An element type, lengths, and strides counted in elements.

    The layout is row-major unless `strides` is given, or `permutation`, which lists the axes from
    slowest to fastest. `dyn_dims` makes a dynamic shape, and `sub_shapes` a tuple. A scalar has
    lens `[1]` and strides `[0]`.
    """

    type_t = _types.type_t
    dynamic_dimension = dynamic_dimension

    _dims: list[_Dimension] | None = None
    _parts: list[shape] | None = None

    def __init__(
        self,
        *,
        type: str = "float",
        lens: Sequence[int] = (1,),
        strides: Sequence[int] | None = None,
        permutation: Sequence[int] | None = None,
        dyn_dims: Sequence[_Dimension] | None = None,
        sub_shapes: Sequence[shape] | None = None,
        **ignored: object,
    ) -> None:
        name = type.name if isinstance(type, _types.type_t) else _checks.instance("type", type, str)
        self._type = _types.parse_type(name)
        if dyn_dims is not None:
            given = _checks.list_of("dyn_dims", dyn_dims, dynamic_dimension)
            self._dims = [dynamic_dimension(dim.min, dim.max, dim.optimals) for dim in given]
            lens, strides, permutation = [dim.max for dim in given], None, None
        self._lens = _checks.sizes("lens", lens)
        if strides is None:
            order = range(len(self._lens)) if permutation is None else permutation
            strides = _packed_strides(self._lens, _checks.sizes("permutation", order))
        self._strides = _checks.sizes("strides", strides)
        if len(self._strides) != len(self._lens):
            raise RuntimeError("A shape needs as many strides as lens")
        if sub_shapes is not None:
            self._parts = _checks.list_of("sub_shapes", sub_shapes, shape)
            self._type, self._lens, self._strides = "tuple_type", [], []
        elif not self._lens and self._dims is None:
            self._lens, self._strides = [1], [0]

    def type(self) -> _types.type_t:
        """The element type."""
        return _types.type_t[self._type]

    def type_string(self) -> str:
        """The element type's name, such as `"float_type"`."""
        return self._type

    def type_size(self) -> int:
        """The bytes in one element."""
        return _types.type_size(self._type)

    def lens(self) -> list[int]:
        """The length of each axis."""
        self._require_static("lens")
        return list(self._lens)

    def strides(self) -> list[int]:
        """The step along each axis, in elements."""
        self._require_static("strides")
        return list(self._strides)

    def elements(self) -> int:
        """The product of the lengths."""
        self._require_static("elements")
        return math.prod(self._lens) if self._lens else 0

    def ndim(self) -> int:
        """The number of axes."""
        return len(self._lens)

    def dynamic(self) -> bool:
        """Whether the lengths are ranges."""
        return self._dims is not None or any(part.dynamic() for part in self.sub_shapes())

    def dyn_dims(self) -> list[_Dimension]:
        """The range of each axis of a dynamic shape."""
        if self._dims is None:
            raise RuntimeError("SHAPE: dyn_dims() called on a static shape")
        return [dynamic_dimension(dim.min, dim.max, dim.optimals) for dim in self._dims]

    def sub_shapes(self) -> list[shape]:
        """The elements of a tuple."""
        return list(self._parts or [])

    def bytes(self) -> int:
        """The memory from the first element to the last; if dynamic, at the largest lengths."""
        if self._parts is not None:
            return sum(part.bytes() for part in self._parts)
        return self._span() * self.type_size()

    def packed(self) -> bool:
        """Whether the elements fill their memory, with no gaps or repeats."""
        if not self._has_layout() or self._span() != self.elements():
            return False
        return 1 in self._strides or self.elements() <= 1

    def standard(self) -> bool:
        """Whether it is packed and row-major."""
        moving = [step for step, n in zip(self._strides, self._lens, strict=True) if n != 1]
        return self.packed() and all(a >= b for a, b in pairwise(moving))

    def transposed(self) -> bool:
        """Whether a later axis has a longer stride than an earlier one."""
        moving = [step for step in self._strides if step]
        return self._has_layout() and any(a < b for a, b in pairwise(moving))

    def broadcasted(self) -> bool:
        """Whether some stride is 0."""
        return self._has_layout() and 0 in self._strides

    def scalar(self) -> bool:
        """Whether every stride is 0."""
        return self._has_layout() and not any(self._strides)

    def __eq__(self, other: object) -> bool:
        return self._plain() == _checks.instance("the other operand", other, shape)._plain()

    def __repr__(self) -> str:
        if self._parts is not None:
            return f"[{', '.join(map(repr, self._parts))}]"
        if self._dims is not None:
            return f"dynamic, {self._type}, {_braces(dim._text() for dim in self._dims)}"
        return f"{self._type}, {_braces(self._lens)}, {_braces(self._strides)}"

    def _has_layout(self) -> bool:
        return self._dims is None and self._parts is None

    def _require_static(self, method: str) -> None:
        if self._dims is not None:
            raise RuntimeError(f"SHAPE: {method}() called on a dynamic shape")

    def _span(self) -> int:
        if 0 in self._lens:
            return 0
        return 1 + sum((n - 1) * step for n, step in zip(self._lens, self._strides, strict=True))

    def _plain(self) -> dict[str, Any]:
        """The form that Node reads, where a scalar has no axes."""
        if self._parts is not None:
            return {"type": self._type, "sub_shapes": [part._plain() for part in self._parts]}
        if self._type == "tuple_type":
            return {"type": "unknown"}
        if self._dims is not None:
            return {"type": self._type, "dynamic_dimensions": [it._plain() for it in self._dims]}
        if (self._lens, self._strides) == ([1], [0]):
            return {"type": self._type, "lens": [], "strides": []}
        return {"type": self._type, "lens": self._lens, "strides": self._strides}


def shape_from_plain(plain: dict[str, Any]) -> shape:
    if plain["type"] == "unknown":
        return shape(type="tuple_type", dyn_dims=[])
    if "sub_shapes" in plain:
        return shape(sub_shapes=[shape_from_plain(part) for part in plain["sub_shapes"]])
    if "dynamic_dimensions" not in plain:
        return shape(**plain)
    dims = [
        dynamic_dimension(dim["min"], min(dim["max"], UNBOUNDED), dim.get("optimals") or ())
        for dim in plain["dynamic_dimensions"]
    ]
    return shape(type=plain["type"], dyn_dims=dims)
