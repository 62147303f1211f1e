"""Programs, and the targets that they are compiled for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NoReturn

from . import _checks
from ._argument import argument, as_array
from ._bridge import Proxy, call, call_lending, call_with_progress
from ._gpu import OUTPUT_PREFIX, run_with_outputs
from ._module import module
from ._shape import shape

__all__ = ["get_target", "program", "target"]


class target:
    """Where a program runs. Get one from `get_target`."""

    def __init__(self, name: str, /) -> None:
        self._name: str = call("getTarget", _checks.instance("name", name, str))

    def _encoded(self) -> dict[str, str]:
        return {"target": self._name}


def get_target(name: str, /) -> target:
    """`"cpu"`, `"gpu"` (WebGPU), or `"ref"`, which is slow and checks the other two."""
    return target(name)


def tensors(what: str, params: object) -> dict[str, Any]:
    """Named inputs, ready to send. Tuples and device tensors stay as they are."""
    return {
        name: value
        if isinstance(value, argument) and not hasattr(value, "_array")
        else as_array(f"parameter {name}", value)
        for name, value in _checks.named(what, params).items()
    }


class program(Proxy, heavy=True):
    """A graph of instructions: parse or build it, compile it, then run it. Threads may share it."""

    def __init__(self) -> None:
        self._handle = call("createProgram")._handle

    def compile(
        self,
        t: target,
        offload_copy: bool = True,
        fast_math: bool = True,
        exhaustive_tune: bool = False,
    ) -> None:
        """Compiles in place. On `gpu`, `offload_copy=False` makes `run` work on device memory."""
        options = {
            "offloadCopy": _checks.flag("offload_copy", offload_copy),
            "fastMath": _checks.flag("fast_math", fast_math),
            "exhaustiveTune": _checks.flag("exhaustive_tune", exhaustive_tune),
        }
        call_with_progress("Compiling", "compile", self, _checks.instance("t", t, target), options)

    def is_compiled(self) -> bool:
        """Whether it has been compiled, or was loaded from a compiled file."""
        return bool(call("isCompiled", self))

    def get_parameter_names(self) -> list[str]:
        """The inputs' names, in the order of their creation."""
        return list(call("getParameterNames", self))

    def get_parameter_shapes(self) -> dict[str, shape]:
        """The inputs' shapes. An axis that the model leaves open is reported as 1."""
        shapes = call("getParameterShapes", self)
        return {name: shapes[name] for name in self.get_parameter_names()}

    def get_output_names(self) -> list[str]:
        """The model's names for its results, in the order in which `run` returns them."""
        return list(call("getOutputNames", self))

    def get_output_shapes(self) -> list[shape]:
        """The results' shapes, for inputs of the shapes that `get_parameter_shapes` reports."""
        return list(call("getOutputShapes", self))

    def run(self, params: Mapping[str, Any], /) -> list[argument]:
        """Runs on a dict of arrays, buffers or DLPack tensors. Results outlive later runs."""
        inputs = tensors("params", params)
        if any(name.startswith(OUTPUT_PREFIX) for name in inputs):
            return run_with_outputs(self, inputs)
        results: list[argument] = call_lending("run", self, inputs)
        return results

    def run_async(self, params: Mapping[str, Any], stream: int, stream_name: str, /) -> NoReturn:
        """Always raises: there are no HIP streams here."""
        raise RuntimeError(
            f"run_async cannot queue work on a HIP stream ({stream_name}): the gpu target runs on "
            "WebGPU, not HIP. Use run(), from a thread if it must overlap other work"
        )

    def get_main_module(self) -> module:
        """The module that `run` runs. Editing it pins open axes at the lengths reported."""
        main: module = call("getMainModule", self)
        return main

    def create_module(self, name: str) -> module:
        """A new module, for an instruction such as `if` or `loop` to call."""
        created: module = call("createModule", self, _checks.instance("name", name, str))
        return created

    def sort(self) -> program:
        """Orders the instructions by the graph alone, so that equal graphs compare equal."""
        call("sort", self)
        return self

    def to_py(self) -> str:
        """Python source that builds the program as `p`. Large literals become generated data."""
        return str(call("toPy", self))

    def print(self) -> None:
        """Prints the program's instructions."""
        _checks.print_text(repr(self))

    def __repr__(self) -> str:
        return str(call("text", self))

    def __reduce__(self) -> tuple[Any, ...]:
        from ._storage import load_buffer, save_buffer

        return load_buffer, (save_buffer(self),)

    def __eq__(self, other: object) -> bool:
        return repr(self) == repr(_checks.instance("the other operand", other, program))
