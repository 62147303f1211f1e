"""Adapters and device memory. Where there is no adapter, host memory stands in for the device's."""

from __future__ import annotations

from typing import Any, NoReturn

from . import _checks
from ._argument import argument
from ._bridge import Proxy, call, call_lending
from ._shape import shape

__all__ = [
    "allocate_gpu",
    "from_gpu",
    "gpu_memory_in_use",
    "gpu_sync",
    "list_gpu_adapters",
    "select_gpu_adapter",
    "to_gpu",
]

OUTPUT_PREFIX = "main:#output_"


class gpu_argument(argument, Proxy, heavy=True):
    """An argument in a device's memory, which is freed when it is collected."""

    def get_shape(self) -> shape:
        result: shape = call("shapeOf", self)
        return result

    def __repr__(self) -> str:
        return str(call("text", self))

    def __reduce__(self) -> tuple[Any, ...]:
        return to_gpu, (from_gpu(self),)

    def _host_array(self) -> NoReturn:
        raise RuntimeError("This argument is in GPU memory: copy it to the host with from_gpu")


def allocate_gpu(s: shape, host: bool = False) -> argument:
    """Device memory; or with `host`, host memory, which programs take as well."""
    made: argument = call(
        "allocateGpu", _checks.instance("s", s, shape), _checks.flag("host", host)
    )
    return made


def to_gpu(arg: Any, host: bool = False) -> argument:
    """A copy of an argument or an array, in memory such as `allocate_gpu` gives."""
    copy: argument = call_lending("toGpu", _as_argument(arg), _checks.flag("host", host))
    return copy


def from_gpu(arg: argument, /) -> argument:
    """A copy in host memory."""
    copy: argument = call_lending("fromGpu", _as_argument(arg))
    return copy


def gpu_sync() -> None:
    """Waits for the work that the device has been given."""
    call_lending("gpuSync")


def gpu_memory_in_use() -> int:
    """The bytes of device memory that programs and arguments hold."""
    return int(call("gpuMemoryInUse"))


def list_gpu_adapters() -> list[dict[str, str]]:
    """The `name` and the `backend` of each WebGPU adapter."""
    return list(call("listGpuAdapters"))


def select_gpu_adapter(name: str) -> None:
    """Later programs and arguments go to the adapter whose name contains `name`."""
    call("selectGpuAdapter", _checks.instance("name", name, str))


def run_with_outputs(program: Proxy, inputs: dict[str, Any]) -> list[argument]:
    """A run that may fill output parameters. Node has only a copy of those in host memory."""
    return [
        result if name is None else _written_back(result, inputs[name])
        for result, name in call_lending("runWithOutputs", program, inputs)
    ]


def _written_back(result: argument, given: Any) -> argument:
    output = _as_argument(given)
    if output._parts is not None:
        for part, place in zip(result.get_sub_objects(), output._parts, strict=True):
            _written_back(part, place)
    elif not isinstance(output, gpu_argument):
        output._array[...] = result._array
    return output


def _as_argument(value: Any) -> argument:
    return value if isinstance(value, argument) else argument(value)
