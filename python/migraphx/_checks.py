"""Checks on what callers pass. As in MIGraphX, a wrong Python type is a `TypeError`."""

from __future__ import annotations

import operator
import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")

Path = str | bytes | os.PathLike[str]


def wrong_type(what: str, wanted: str, value: object) -> TypeError:
    return TypeError(f"{what} must be {wanted}, not {type(value).__name__}")


def instance(what: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise wrong_type(what, f"of type {kind.__name__}", value)
    return value


def items(what: str, values: object) -> list[Any]:
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping):
        raise wrong_type(what, "a list", values)
    return list(values)


def list_of(what: str, values: object, kind: type[T]) -> list[T]:
    return [instance(f"each of {what}", value, kind) for value in items(what, values)]


def named(what: str, values: object) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        raise wrong_type(what, "a dict", values)
    return {instance(f"each key of {what}", key, str): value for key, value in values.items()}


def size(what: str, value: Any) -> int:
    if not hasattr(value, "__index__"):
        raise wrong_type(what, "an int", value)
    if value < 0:
        raise TypeError(f"{what} must not be negative, but is {value}")
    return operator.index(value)


def sizes(what: str, values: object) -> list[int]:
    return [size(f"each of {what}", value) for value in items(what, values)]


def flag(what: str, value: Any) -> bool:
    if not hasattr(value, "__bool__"):
        raise wrong_type(what, "a bool", value)
    return bool(value)


def path(value: Path) -> str:
    return os.fsdecode(value)


def print_text(text: str) -> None:
    """Prints where a notebook sees it too, and in order with the process's other output."""
    print(text, file=sys.stdout, flush=True)
