"""Reading TensorFlow's frozen graphs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from . import _checks
from ._bridge import call
from ._program import program

__all__ = ["parse_tf"]


def parse_tf(
    filename: _checks.Path,
    is_nhwc: bool = True,
    batch_size: int = 1,
    map_input_dims: Mapping[str, Sequence[int]] = {},
    output_names: Sequence[str] = [],
) -> program:
    """Reads a binary frozen GraphDef.

    With `is_nhwc`, the program takes and gives as NCHW the tensors of rank 4 that the graph has as
    NHWC. Open axes are reported as `batch_size`, and `run` takes any length on them. An inner node
    that `map_input_dims` names becomes a parameter.
    """
    options = {
        "isNhwc": _checks.flag("is_nhwc", is_nhwc),
        "batchSize": _checks.size("batch_size", batch_size),
        "mapInputDims": {
            name: _checks.sizes(f"map_input_dims[{name!r}]", lens)
            for name, lens in _checks.named("map_input_dims", map_input_dims).items()
        },
        "outputNames": _checks.list_of("output_names", output_names, str),
    }
    parsed: program = call("parseTf", _checks.path(filename), options)
    return parsed
