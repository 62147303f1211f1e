"""`parse_tf`, on a graph that TensorFlow wrote."""

import base64
import gzip
import json
from pathlib import Path

import numpy as np
import pytest

import migraphx

RECORDED = Path(__file__).parents[1] / "tf/cases.json.gz"


def array(record):
    return np.frombuffer(base64.b64decode(record["bytes"]), np.float32).reshape(record["lens"])


@pytest.fixture
def block(tmp_path):
    cases = json.loads(gzip.decompress(RECORDED.read_bytes()))["cases"]
    case = next(it for it in cases if it["name"] == "residual block")
    path = tmp_path / "résidual block.pb"
    path.write_bytes(base64.b64decode(case["graph"]))
    return path, array(case["inputs"]["x0"]), array(case["outputs"][0][1])


@pytest.mark.parametrize(("is_nhwc", "order"), [(True, (0, 3, 1, 2)), (False, (0, 1, 2, 3))])
def test_layouts(block, is_nhwc, order):
    path, x, y = block
    x, y = (np.repeat(it, 2, axis=0).transpose(order) for it in (x, y))
    program = migraphx.parse_tf(path, is_nhwc, map_input_dims={"x0": x.shape})
    program.compile(migraphx.get_target("cpu"))
    [result] = program.run({"x0": x})
    np.testing.assert_allclose(np.array(result), y, atol=1e-5 * abs(y).max())


def test_errors(block, tmp_path):
    with pytest.raises(RuntimeError, match=r"Failed reading tf file: .*no such file"):
        migraphx.parse_tf(tmp_path / "missing.pb")
    with pytest.raises(RuntimeError, match='the output "nope" is not in the graph'):
        migraphx.parse_tf(block[0], output_names=["nope"])
    with pytest.raises(TypeError, match="output_names"):
        migraphx.parse_tf(block[0], output_names="Relu")
