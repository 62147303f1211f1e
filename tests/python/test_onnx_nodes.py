"""ONNX's own node tests, on every target."""

import re
import warnings
from typing import NamedTuple

import numpy as np
import onnx
import pytest
from onnx.backend.test.loader import load_model_tests
from onnx.backend.test.runner import Runner

from onnx_migraphx.backend import MIGraphXBackend

TARGETS = ("ref", "cpu")


class Excuse(NamedTuple):
    """Tests that must fail, and in the way given. One that starts to pass is an error."""

    names: str
    reason: str
    raises: type[Exception] = RuntimeError
    targets: tuple[str, ...] = TARGETS


EXCUSES = [
    Excuse(r"string|strnorm|regex_full_match|tfidfvectorizer", "strings are not supported"),
    Excuse(r"image_decoder", "image decoding is not supported"),
    Excuse(r"ai_onnx_ml", "ai.onnx.ml is not supported"),
    Excuse(r"adagrad|adam|momentum", "training is not supported"),
    Excuse(r"training_dropout(?!_zero)", "it expects numpy's random numbers", AssertionError),
    Excuse(
        r"logsoftmax_small_log_probability.*_expanded(_ver18)?$",
        "the expansion loses the precision that it expects, in ONNX's reference too",
        AssertionError,
    ),
    Excuse(
        r"averagepool_3d_dilations_large_count_include_pad_is_1_ceil_mode_is_True",
        "it counts taps beyond the padding, which we and ONNX Runtime do not",
        AssertionError,
    ),
    Excuse(
        r"dft_inverse", "it expects rounding noise of 2e-7 where the value is 0", AssertionError
    ),
    Excuse(
        r"attention_4d_causal_fp16_expanded",
        "rounding to float16 after each operator leaves two steps of error, and it allows one",
        AssertionError,
        targets=("ref",),
    ),
    Excuse(r"loop16_seq_none", "ONNX's runner cannot compare its sequence of scalars", TypeError),
]

# These expect ten of numpy's random bits, which ours would match now and then.
LEFT_TO_CHANCE = r"bernoulli"

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    CASES = [it for it in load_model_tests(kind="node") if not re.search(LEFT_TO_CHANCE, it.name)]


def parameters():
    for target in TARGETS:
        for case in CASES:
            marks = [
                pytest.mark.xfail(reason=excuse.reason, raises=excuse.raises, strict=True)
                for excuse in EXCUSES
                if target in excuse.targets and re.search(excuse.names, case.name)
            ]
            yield pytest.param(target, case, marks=marks, id=f"{target}-{case.name}")


def as_numpy(value):
    if isinstance(value, list | tuple):
        return [as_numpy(item) for item in value]
    if isinstance(value, onnx.TensorProto):
        return onnx.numpy_helper.to_array(value)
    return None if value is None else np.asarray(value)


@pytest.mark.parametrize(("target", "case"), list(parameters()))
def test_node(target, case):
    MIGraphXBackend.set_device(target.upper())
    prepared = MIGraphXBackend.prepare(case.model)
    for inputs, expected in case.data_sets:
        actual = prepared.run(as_numpy(inputs))
        Runner.assert_similar_outputs(as_numpy(expected), actual, case.rtol, case.atol)


def test_every_excuse_applies():
    for excuse in EXCUSES:
        assert any(re.search(excuse.names, case.name) for case in CASES), excuse.names
