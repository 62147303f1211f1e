"""Quantizing programs in place, before they are compiled."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sized
from enum import Enum
from typing import Any

from . import _checks
from ._bridge import call, call_lending, call_with_progress
from ._program import program, target, tensors

__all__ = ["autocast_fp8", "quantize_bf16", "quantize_fp8", "quantize_fp16", "quantize_int8"]

Batches = Iterable[Mapping[str, Any]]

_METHOD_OPTIONS = {
    "symmetric": "symmetric",
    "num_bins": "numBins",
    "num_quantized_bins": "numQuantizedBins",
    "percentile": "percentile",
}


def quantize_fp16(prog: program, ins_names: Iterable[str] = ("all",)) -> None:
    """Stores weights in half precision. Arithmetic, parameters and results stay as they were."""
    call("quantizeFp16", _checks.instance("prog", prog, program), names("ins_names", ins_names))


def quantize_bf16(prog: program, ins_names: Iterable[str] = ("all",)) -> None:
    """As `quantize_fp16`, in bfloat16."""
    call("quantizeBf16", _checks.instance("prog", prog, program), names("ins_names", ins_names))


def quantize_int8(
    prog: program,
    t: target,
    calibration: Batches = (),
    ins_names: Iterable[str] = ("dot", "convolution"),
    *,
    per_channel: bool = True,
    smooth: bool | float | None = None,
    exclude: Iterable[str] = (),
    calibrate_method: Enum | str = "MinMax",
    extra_options: Mapping[str, Any] = {},
) -> None:
    """Quantizes products with weights, with ranges from running `calibration` on `t`.

    `calibration` is any iterable of dicts of arrays, whose shapes may vary. `smooth` moves outlier
    channels into the weights. `exclude` names the outputs of layers to leave in float.
    """
    options = method_options(calibrate_method, extra_options) | {
        "insNames": names("ins_names", ins_names),
        "perChannel": _checks.flag("per_channel", per_channel),
        "smooth": smooth,
        "exclude": names("exclude", exclude),
    }
    _calibrate(prog, t, "int8_type", calibration, options)


def quantize_fp8(prog: program, t: target, calibration: Batches = ()) -> None:
    """As `quantize_int8`, in `fp8e4m3fn_type`."""
    _calibrate(prog, t, "fp8e4m3fn_type", calibration, {})


def autocast_fp8(prog: program) -> None:
    """Makes a program's fp8 parameters and results float, with converts inside."""
    call("autocastFp8", _checks.instance("prog", prog, program))


def names(what: str, values: object) -> list[str]:
    return _checks.list_of(what, values, str)


def method_options(method: Enum | str, extra: object) -> dict[str, Any]:
    """Node's form of a calibration method and its `extra_options`."""
    options = {"method": method.name if isinstance(method, Enum) else method}
    for key, value in _checks.named("extra_options", extra).items():
        if key not in _METHOD_OPTIONS:
            raise ValueError(f"Unknown calibration option {key}: use {', '.join(_METHOD_OPTIONS)}")
        options[_METHOD_OPTIONS[key]] = value
    return options


def feed(batches: Batches, method: str, *receiver: object) -> None:
    """Sends batches one at a time, so that neither process holds more than one."""
    from ._bridge.progress import progress_bar

    if hasattr(batches, "get_next"):
        batches = iter(batches.get_next, None)
    if isinstance(batches, Mapping | str | bytes) or not isinstance(batches, Iterable):
        raise _checks.wrong_type("calibration data", "an iterable of dicts", batches)
    total = len(batches) if isinstance(batches, Sized) else 0
    with progress_bar("Calibrating") as on_progress:
        for index, batch in enumerate(batches):
            inputs = tensors(f"calibration batch {index}", batch)
            try:
                call_lending(method, *receiver, inputs)
            except RuntimeError as error:
                raise RuntimeError(f"calibration batch {index}: {error}") from None
            if on_progress:
                on_progress(index + 1, total)


def _calibrate(
    prog: program, t: target, kind: str, batches: Batches, options: dict[str, Any]
) -> None:
    _checks.instance("prog", prog, program)
    call("beginCalibration", prog, _checks.instance("t", t, target), kind, options)
    try:
        feed(batches, "addCalibrationBatch", prog)
        call_with_progress("Quantizing", "finishCalibration", prog)
    finally:
        call("endCalibration", prog)
