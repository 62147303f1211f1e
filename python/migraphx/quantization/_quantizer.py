"""Writing models in QDQ form."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

from .. import _checks
from .._bridge import call, call_with_progress
from .._program import get_target, target
from .._quantize import Batches, feed, names
from ._calibrate import CalibrationMethod, create_calibrator, model_source
from ._table import table_text

_ACTIVATION_TYPES = {"QInt8": "int8_type", "QUInt8": "uint8_type"}
_PRODUCTS = ("Conv", "ConvTranspose", "Gemm", "MatMul")

_EXTRA_OPTIONS = {
    "ActivationSymmetric": "activationSymmetric",
    "MatMulConstBOnly": "matMulConstBOnly",
    "QDQOpTypePerChannelSupportToAxis": "perChannelAxes",
    "SmoothQuant": "smooth",
}
#: They choose where ONNX Runtime's pairs go. Ours go ahead of inputs, and never on outputs.
_WITHOUT_EFFECT = ("AddQDQPairToWeight", "DedicatedQDQPair", "OpTypesToExcludeOutputQuantization")


class QuantType(Enum):
    QInt8 = 0
    QUInt8 = 1


class LayerError(NamedTuple):
    """What quantizing one node alone does to its output."""

    node: str
    op_type: str
    relative_error: float
    largest_error: float


class QuantizedModel:
    """A standard ONNX model."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    def SerializeToString(self) -> bytes:
        """The file's bytes."""
        return self._data

    def save_model_to_file(self, output_path: _checks.Path) -> None:
        Path(_checks.path(output_path)).write_bytes(self._data)


class QDQQuantizer:
    """Puts QuantizeLinear and DequantizeLinear ahead of the inputs of the chosen nodes."""

    def __init__(
        self,
        model: Any,
        per_channel: bool = True,
        reduce_range: bool = False,
        weight_qType: Enum = QuantType.QInt8,
        activation_qType: Enum = QuantType.QUInt8,
        tensors_range: Mapping[str, Any] = {},
        nodes_to_quantize: Iterable[str] | None = None,
        nodes_to_exclude: Iterable[str] | None = None,
        op_types_to_quantize: Iterable[str] | None = None,
        extra_options: Mapping[str, Any] | None = None,
        *,
        op_types_to_exclude: Iterable[str] | None = None,
    ) -> None:
        if _checks.instance("weight_qType", weight_qType, Enum).name != "QInt8":
            raise ValueError(f"Weights can only be QInt8, not {weight_qType.name}")
        activation = _checks.instance("activation_qType", activation_qType, Enum).name
        options = _extra_options(extra_options or {}) | {
            "perChannel": _checks.flag("per_channel", per_channel),
            "reduceRange": _checks.flag("reduce_range", reduce_range),
            "activationType": _ACTIVATION_TYPES.get(activation, activation),
            "nodesToQuantize": names("nodes_to_quantize", nodes_to_quantize or ()),
            "nodesToExclude": names("nodes_to_exclude", nodes_to_exclude or ()),
            "opTypesToQuantize": names("op_types_to_quantize", op_types_to_quantize or ()),
            "opTypesToExclude": names("op_types_to_exclude", op_types_to_exclude or ()),
        }
        self._request = (model_source(model), table_text(tensors_range), options)
        self._model: QuantizedModel | None = None

    @property
    def model(self) -> QuantizedModel:
        """The result of `quantize_model`."""
        return self._model or self.quantize_model()

    def quantize_model(self) -> QuantizedModel:
        data = call_with_progress("Quantizing", "quantizeOnnx", *self._request)
        self._model = QuantizedModel(bytes(data))
        return self._model

    def layer_errors(self, data_reader: Batches, t: target | None = None) -> list[LayerError]:
        """Each quantized node's own error on the data, worst first: the ones to exclude."""
        probe = call("compareLayers", *self._request)
        feed(data_reader, "addProbeBatch", probe, t or get_target("cpu"))
        return [
            LayerError(it["node"], it["opType"], it["relativeError"], it["largestError"])
            for it in call("layerErrors", probe)
        ]


def quantize_static(
    model_input: Any,
    model_output: _checks.Path,
    calibration_data_reader: Batches,
    *,
    op_types_to_quantize: Iterable[str] | None = None,
    per_channel: bool = True,
    reduce_range: bool = False,
    activation_type: Enum = QuantType.QUInt8,
    weight_type: Enum = QuantType.QInt8,
    nodes_to_quantize: Iterable[str] | None = None,
    nodes_to_exclude: Iterable[str] | None = None,
    calibrate_method: Enum | str = CalibrationMethod.MinMax,
    extra_options: Mapping[str, Any] | None = None,
) -> None:
    """Calibrates, quantizes and saves in one call."""
    op_types = names("op_types_to_quantize", op_types_to_quantize or _PRODUCTS)
    calibrator = create_calibrator(model_input, op_types, calibrate_method=calibrate_method)
    calibrator.collect_data(calibration_data_reader)
    quantizer = QDQQuantizer(
        model_input,
        per_channel,
        reduce_range,
        weight_type,
        activation_type,
        calibrator.compute_data(),
        nodes_to_quantize,
        nodes_to_exclude,
        op_types,
        extra_options,
    )
    quantizer.model.save_model_to_file(model_output)


def _extra_options(given: object) -> dict[str, Any]:
    extra = _checks.named("extra_options", given)
    strength = extra.pop("SmoothQuantAlpha", None)
    if strength is not None and extra.get("SmoothQuant"):
        extra["SmoothQuant"] = float(strength)
    if not extra.pop("WeightSymmetric", True):
        raise ValueError("Weights are always symmetric: WeightSymmetric cannot be False")
    unknown = [key for key in extra if key not in _EXTRA_OPTIONS and key not in _WITHOUT_EFFECT]
    if unknown:
        raise ValueError(f"Unknown extra_options {unknown}: use {', '.join(_EXTRA_OPTIONS)}")
    return {name: extra[key] for key, name in _EXTRA_OPTIONS.items() if key in extra}
