"""Calibrated ranges."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .. import _checks
from .._bridge import call


class TensorData(NamedTuple):
    lowest: float
    highest: float

    @property
    def range_value(self) -> tuple[float, float]:
        return self.lowest, self.highest


class TensorsData(Mapping[str, TensorData]):
    """Each tensor's range, by name. Assigning `(low, high)` to a name overrides its calibration."""

    def __init__(self, text: str | None = None) -> None:
        empty = {"format": "migraphx-calibration", "version": 1, "method": "given"}
        self._table: Any = json.loads(text) if text else {**empty, "masked": [], "tensors": {}}

    def __getitem__(self, name: str) -> TensorData:
        return TensorData(*self._table["tensors"][name]["range"])

    def __setitem__(self, name: str, value: Any) -> None:
        ends = getattr(value, "range_value", value)
        low, high = (float(end.item() if hasattr(end, "item") else end) for end in ends)
        self._table["tensors"][name] = {"range": [low, high]}

    def __iter__(self) -> Iterator[str]:
        yield from self._table["tensors"]

    def __len__(self) -> int:
        return len(self._table["tensors"])


def table_text(ranges: Mapping[str, Any]) -> str:
    """Node's form of our ranges, of ONNX Runtime's, or of a dict of pairs."""
    if isinstance(ranges, TensorsData):
        return json.dumps(ranges._table)
    if not hasattr(ranges, "items"):
        raise _checks.wrong_type("the ranges", "the result of compute_data()", ranges)
    table = TensorsData()
    for name, value in ranges.items():
        table[name] = value
    return table_text(table)


def save_calibration_table(ranges: Mapping[str, Any], filename: _checks.Path) -> None:
    """Writes ranges as versioned JSON."""
    call("saveCalibrationTable", table_text(ranges), _checks.path(filename))


def load_calibration_table(filename: _checks.Path) -> TensorsData:
    """Reads what `save_calibration_table` wrote."""
    return TensorsData(call("loadCalibrationTable", _checks.path(filename)))
