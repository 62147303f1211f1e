"""ONNX's backend interface, over `migraphx`."""

from __future__ import annotations

from typing import Any, ClassVar, NoReturn

import onnx
from onnx.backend.base import Backend

import migraphx

from .backend_rep import MIGraphXBackendRep

Model = onnx.ModelProto | bytes | str | migraphx.program | MIGraphXBackendRep


def get_device() -> tuple[str, ...]:
    """The devices, as ONNX names them. `set_device` takes `"REF"` too."""
    return ("CPU", "GPU")


class MIGraphXBackend(Backend):
    """Compiles for the device that `set_device` chose, at first the GPU."""

    _device: ClassVar[str] = "GPU"
    #: The bytes and the program of the last model, for `get_program`.
    _last: ClassVar[tuple[bytes | str, migraphx.program] | None] = None

    @classmethod
    def set_device(cls, device: str) -> None:
        """Chooses the target of later `prepare` calls: `"CPU"`, `"GPU"` or `"REF"`."""
        cls._device = device

    @classmethod
    def get_program(cls) -> str:
        """The last model as Python source, as it was parsed, and as it was compiled."""
        if cls._last is None:
            return ""
        model, compiled = cls._last
        parsed = migraphx.parse_onnx_buffer(model)
        parts = {"Python": parsed.to_py(), "Program": parsed, "Compiled program": compiled}
        return "".join(f"\n{title} =\n{text}\n" for title, text in parts.items())

    @classmethod
    def supports_device(cls, device: str) -> bool:
        """Whether `set_device` takes it."""
        return device in (*get_device(), "REF")

    @classmethod
    def is_compatible(cls, model: Model, device: str | None = None, **kwargs: Any) -> bool:
        """Whether the device that `set_device` chose is supported."""
        return cls.supports_device(cls._device)

    @classmethod
    def prepare(cls, model: Model, device: str | None = None, **kwargs: Any) -> MIGraphXBackendRep:
        """Parses and compiles a model or its bytes. A program is wrapped as it is."""
        if isinstance(model, MIGraphXBackendRep):
            return model
        if isinstance(model, migraphx.program):
            return MIGraphXBackendRep(model)
        if device is not None and not cls.supports_device(device):
            raise RuntimeError(f"Incompatible device expected '{device}', got '{get_device()}'")
        graph = None
        if isinstance(model, onnx.ModelProto):
            graph, model = model.graph, model.SerializeToString()
            onnx.checker.check_model(model)
        program = migraphx.parse_onnx_buffer(model)
        cls._last = (model, program)
        program.compile(migraphx.get_target(cls._device.lower()))
        if graph is None:
            graph = onnx.load_from_string(model.encode() if isinstance(model, str) else model).graph
        return MIGraphXBackendRep(program, graph=graph)

    @classmethod
    def run_model(  # type: ignore[override]
        cls, model: Model, inputs: Any, device: str | None = None, **kwargs: Any
    ) -> list[Any]:
        """Prepares a model, and runs it once."""
        return cls.prepare(model, device, **kwargs).run(inputs, **kwargs)

    @classmethod
    def run_node(cls, *args: Any, **kwargs: Any) -> NoReturn:
        """Not supported, as in MIGraphX."""
        raise NotImplementedError("Wrap the node in a model, and use run_model")


is_compatible = MIGraphXBackend.is_compatible
prepare = MIGraphXBackend.prepare
run = MIGraphXBackend.run_model
supports_device = MIGraphXBackend.supports_device
