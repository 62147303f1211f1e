"""Reading ONNX models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from . import _checks
from ._bridge import call
from ._program import program
from ._shape import dynamic_dimension

__all__ = ["get_onnx_operators", "parse_onnx", "parse_onnx_buffer"]

_ONE = dynamic_dimension(1, 1)


def parse_onnx(
    filename: _checks.Path,
    default_dim_value: int = 0,
    default_dyn_dim_value: dynamic_dimension = _ONE,
    dim_params: Mapping[str, dynamic_dimension] = {},
    map_input_dims: Mapping[str, Sequence[int]] = {},
    map_dyn_input_dims: Mapping[str, Sequence[dynamic_dimension]] = {},
    skip_unknown_operators: bool = False,
    print_program_on_error: bool = False,
    max_loop_iterations: int = 10,
    limit_max_iterations: int = 65535,
    use_debug_symbols: bool = False,
) -> program:
    """Reads an ONNX file.

    `map_input_dims` or `map_dyn_input_dims` replaces an input's whole shape, and `dim_params` sizes
    axes by name. An axis that is left open is reported as 1, and `run` takes any length on it.
    """
    options = _shape_options(
        default_dim_value, default_dyn_dim_value, dim_params, map_input_dims, map_dyn_input_dims
    )
    options |= _switches(skip_unknown_operators, print_program_on_error, use_debug_symbols)
    options["maxLoopIterations"] = _checks.size("max_loop_iterations", max_loop_iterations)
    options["limitMaxIterations"] = _checks.size("limit_max_iterations", limit_max_iterations)
    parsed: program = call("parseOnnx", _checks.path(filename), options)
    return parsed


def parse_onnx_buffer(
    filename: bytes | bytearray | memoryview | str,
    default_dim_value: int = 0,
    default_dyn_dim_value: dynamic_dimension = _ONE,
    map_input_dims: Mapping[str, Sequence[int]] = {},
    map_dyn_input_dims: Mapping[str, Sequence[dynamic_dimension]] = {},
    skip_unknown_operators: bool = False,
    print_program_on_error: bool = False,
    external_data_path: _checks.Path = "",
    use_debug_symbols: bool = False,
    *,
    dim_params: Mapping[str, dynamic_dimension] = {},
) -> program:
    """As `parse_onnx`, from a model's bytes. MIGraphX calls them `filename`, so we do too."""
    options = _shape_options(
        default_dim_value, default_dyn_dim_value, dim_params, map_input_dims, map_dyn_input_dims
    )
    options |= _switches(skip_unknown_operators, print_program_on_error, use_debug_symbols)
    options["externalDataPath"] = _checks.path(external_data_path) or None
    model = memoryview(filename.encode() if isinstance(filename, str) else filename)
    parsed: program = call("parseOnnx", model, options)
    return parsed


def get_onnx_operators() -> list[str]:
    """The sorted names of the ONNX operators that can be imported."""
    return list(call("getOnnxOperators"))


def _shape_options(
    default_dim: int,
    default_dyn_dim: dynamic_dimension,
    dim_params: object,
    input_dims: object,
    dyn_input_dims: object,
) -> dict[str, Any]:
    """Those at their defaults are left out, since giving one pins the open axes."""
    default = _checks.instance("default_dyn_dim_value", default_dyn_dim, dynamic_dimension)
    sizes = {
        "defaultDimValue": _checks.size("default_dim_value", default_dim),
        "defaultDynDimValue": None if (default.min, default.max) == (1, 1) else default,
        "dimParams": {
            name: _checks.instance(f"dim_params[{name!r}]", dim, dynamic_dimension)
            for name, dim in _checks.named("dim_params", dim_params).items()
        },
        "mapInputDims": {
            name: _checks.sizes(f"map_input_dims[{name!r}]", lens)
            for name, lens in _checks.named("map_input_dims", input_dims).items()
        },
        "mapDynInputDims": {
            name: _checks.list_of(f"map_dyn_input_dims[{name!r}]", dims, dynamic_dimension)
            for name, dims in _checks.named("map_dyn_input_dims", dyn_input_dims).items()
        },
    }
    return {key: value for key, value in sizes.items() if value}


def _switches(skip_unknown: bool, print_on_error: bool, debug_symbols: bool) -> dict[str, bool]:
    return {
        "skipUnknownOperators": _checks.flag("skip_unknown_operators", skip_unknown),
        "printProgramOnError": _checks.flag("print_program_on_error", print_on_error),
        "useDebugSymbols": _checks.flag("use_debug_symbols", debug_symbols),
    }
