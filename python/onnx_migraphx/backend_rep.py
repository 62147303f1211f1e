"""A prepared model, as ONNX's backend interface has it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from onnx.backend.base import BackendRep

import migraphx
from migraphx._argument import tuple_argument

_UNTYPED = onnx.TypeProto()


class MIGraphXBackendRep(BackendRep):
    """Runs a program on ONNX's values: arrays, lists for sequences, `None` for an empty optional.

    Sequences and optionals are both tuples inside, and the types in `graph` tell them apart.
    """

    def __init__(
        self,
        prog: migraphx.program,
        input_names: Sequence[str] = (),
        graph: onnx.GraphProto | None = None,
    ) -> None:
        self._program = prog
        self._input_names = prog.get_parameter_names() or list(input_names)
        self._input_types = {it.name: _copy(it.type) for it in graph.input} if graph else {}
        self._output_types = dict(enumerate(_copy(it.type) for it in graph.output)) if graph else {}

    def run(self, inputs: Any, **kwargs: Any) -> list[Any]:  # type: ignore[override]
        """Takes a list in the order of the parameters, a dict by name, or a lone input."""
        if not isinstance(inputs, Mapping):
            values = inputs if isinstance(inputs, list | tuple) else [inputs]
            if len(values) > len(self._input_names):
                raise RuntimeError(f"Got {len(values)} inputs for {self._input_names}")
            inputs = dict(zip(self._input_names, values, strict=False))
        params = {
            name: _to_argument(value, self._input_types.get(name, _UNTYPED))
            for name, value in inputs.items()
        }
        return [
            _from_argument(result, self._output_types.get(position, _UNTYPED))
            for position, result in enumerate(self._program.run(params))
        ]


def _copy(kind: onnx.TypeProto) -> onnx.TypeProto:
    """A part of a message would keep the whole model in memory."""
    copy = onnx.TypeProto()
    copy.CopyFrom(kind)
    return copy


def _to_argument(value: Any, kind: onnx.TypeProto) -> migraphx.argument:
    if kind.HasField("optional_type"):
        present = [] if value is None else [value]
        return tuple_argument([_to_argument(it, kind.optional_type.elem_type) for it in present])
    if kind.HasField("sequence_type"):
        return tuple_argument([_to_argument(it, kind.sequence_type.elem_type) for it in value])
    if isinstance(value, onnx.TensorProto):
        value = onnx.numpy_helper.to_array(value)
    elif isinstance(value, int | float | list) and kind.tensor_type.elem_type:
        value = np.asarray(value, onnx.helper.tensor_dtype_to_np_dtype(kind.tensor_type.elem_type))
    return migraphx.argument(value)


def _from_argument(result: migraphx.argument, kind: onnx.TypeProto) -> Any:
    if result._parts is None:
        return result._host_array()
    if kind.HasField("optional_type"):
        present = result._parts
        return _from_argument(present[0], kind.optional_type.elem_type) if present else None
    return [_from_argument(part, kind.sequence_type.elem_type) for part in result._parts]
