"""Finding the ranges of a model's tensors."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from typing import Any

from .. import _checks
from .._bridge import call, call_with_progress
from .._program import get_target, program
from .._quantize import Batches, feed, method_options, names
from ._table import TensorsData

_TARGETS = {
    "CPUExecutionProvider": "cpu",
    "MIGraphXExecutionProvider": "gpu",
    "ROCMExecutionProvider": "gpu",
}


class CalibrationMethod(Enum):
    MinMax = 0
    Entropy = 1
    Percentile = 2


class CalibrationDataReader(ABC):
    """A source of batches. Any iterable of dicts of arrays will do in its place."""

    @abstractmethod
    def get_next(self) -> Mapping[str, Any] | None:
        """The next batch, or `None` at the end."""

    def __iter__(self) -> Iterator[Mapping[str, Any]]:
        return iter(self.get_next, None)


class Calibrator:
    """Get one from `create_calibrator`. Its memory does not grow with the number of batches."""

    def __init__(self, probe: program) -> None:
        self._probe = probe
        self._target = get_target("cpu")

    def set_execution_providers(self, execution_providers: Iterable[str]) -> None:
        """Runs batches on the first: a target's name, or one of ONNX Runtime's providers."""
        first, *_ = names("execution_providers", execution_providers) or ["cpu"]
        self._target = get_target(_TARGETS.get(first, first))

    def collect_data(self, data_reader: Batches) -> None:
        """Runs every batch. It may be called again, with more data."""
        feed(data_reader, "addProbeBatch", self._probe, self._target)

    def compute_data(self) -> TensorsData:
        """The ranges of all the data so far."""
        return TensorsData(call_with_progress("Choosing ranges", "computeRanges", self._probe))


def create_calibrator(
    model: Any,
    op_types_to_calibrate: Iterable[str] | None = None,
    augmented_model_path: _checks.Path | None = None,
    calibrate_method: Enum | str = CalibrationMethod.MinMax,
    use_external_data_format: bool = False,
    providers: Iterable[str] | None = None,
    extra_options: Mapping[str, Any] | None = None,
) -> Calibrator:
    """A calibrator for the inputs and outputs of the given operators, or of all.

    `model` is a path, bytes or a `ModelProto`. No augmented model is written, so the two arguments
    that describe one have no effect.
    """
    options = method_options(calibrate_method, extra_options or {})
    options["opTypesToCalibrate"] = names("op_types_to_calibrate", op_types_to_calibrate or ())
    calibrator = Calibrator(call("createCalibrator", model_source(model), options))
    calibrator.set_execution_providers(providers or ())
    return calibrator


def model_source(model: Any) -> str | memoryview:
    if isinstance(model, str | os.PathLike):
        return _checks.path(model)
    if isinstance(model, bytes | bytearray | memoryview):
        return memoryview(model)
    if hasattr(model, "SerializeToString"):
        return memoryview(model.SerializeToString())
    raise _checks.wrong_type("model", "a path, bytes or a ModelProto", model)
