"""Each macro against numpy."""

import math

import numpy as np
import pytest
from small_programs import build, compiled, f32, random, run

import migraphx
from migraphx import argument, macro, op, shape

X, Y, ROW, IMAGE = random(2, 4), random(2, 4, seed=1), random(4, seed=2), random(2, 3, 5, 4)
FILTERS, CHANNELS = random(3, 3, 2, 2), random(3, seed=3)
BYTES, BITS = (X * 100).astype(np.int8), X > 0
UNSIGNED = np.uint8([0, 100, 255])
PER_CHANNEL = CHANNELS.reshape(3, 1, 1)
ANGLES = random(9, 2) * 3


def gelu(x):
    return x / 2 * (1 + np.vectorize(math.erf)(x / math.sqrt(2)).astype(np.float32))


def convolve(x, w, pads=(0, 0), stride=1):
    padded = np.pad(x, [(0, 0), (0, 0), pads, pads])
    windows = np.lib.stride_tricks.sliding_window_view(padded, w.shape[2:], axis=(2, 3))
    return np.einsum("nchwij,fcij->nfhw", windows[:, :, ::stride, ::stride], w)


def rotate(x, positions, interleaved):
    firsts, seconds = (np.s_[::2], np.s_[1::2]) if interleaved else (np.s_[:2], np.s_[2:])
    turned = (x[..., firsts] + 1j * x[..., seconds]) * np.exp(1j * ANGLES[positions][:, None])
    result = np.empty_like(x)
    result[..., firsts], result[..., seconds] = turned.real, turned.imag
    return result


def standardized(x, axes):
    return (x - x.mean(axes, keepdims=True)) / x.std(axes, keepdims=True)


POSITIONS = np.array([[0, 3, 1, 2, 8], [4, 4, 5, 0, 1]])
TABLES = [np.cos(ANGLES), np.sin(ANGLES)]
SMALL_IMAGE, SMALL_FILTERS = (IMAGE * 99).astype(np.int8), (FILTERS * 99).astype(np.int8)
TANH_GELU = X / 2 * (1 + np.tanh(math.sqrt(2 / math.pi) * (X + 0.044715 * X**3)))

CASES = [
    ("gemm", {}, [X, Y.T], X @ Y.T),
    ("gemm", {"alpha": 2.0, "beta": 0.5, "transA": True}, [X, Y, ROW], 2 * X.T @ Y + ROW / 2),
    ("gemm", {"transB": True}, [X, Y], X @ Y.T),
    (
        "batchnorm",
        {"epsilon": 0.5},
        [IMAGE, CHANNELS, -CHANNELS, CHANNELS / 2, CHANNELS**2],
        (IMAGE - PER_CHANNEL / 2) / np.sqrt(PER_CHANNEL**2 + 0.5) * PER_CHANNEL - PER_CHANNEL,
    ),
    (
        "convolution",
        {"paddings": [1, 1], "strides": [2, 2]},
        [IMAGE, FILTERS, CHANNELS],
        convolve(IMAGE, FILTERS, (1, 1), 2) + PER_CHANNEL,
    ),
    ("convolution", {"auto_pad": "SAME_LOWER"}, [IMAGE, FILTERS], convolve(IMAGE, FILTERS, (1, 0))),
    (
        "quant_convolution",
        {},
        [SMALL_IMAGE, SMALL_FILTERS],
        convolve(SMALL_IMAGE.astype(np.int32), SMALL_FILTERS),
    ),
    ("einsum", {"equation": "ij,kj->ki"}, [X, Y], Y @ X.T),
    ("dot", {}, [IMAGE, ROW], IMAGE @ ROW),
    ("quant_dot", {}, [SMALL_IMAGE, BYTES.T], SMALL_IMAGE.astype(np.int32) @ BYTES.T),
    ("quant_dot", {}, [BYTES[0], BYTES.T], BYTES[0].astype(np.int32) @ BYTES.T),
    ("clip", {}, [X, np.float32(-0.5), ROW], np.minimum(np.maximum(X, -0.5), ROW)),
    ("clip", {}, [X, np.float32(0)], np.maximum(X, 0)),
    ("celu", {"alpha": 2.0}, [X], np.where(X > 0, X, 2 * np.expm1(X / 2))),
    ("gelu_erf", {}, [X], gelu(X)),
    ("gelu_tanh", {"fast": True}, [X], TANH_GELU),
    ("gelu_quick", {}, [X], X / (1 + np.exp(-X))),
    ("gelu_split", {}, [X], X[:, :2] * gelu(X[:, 2:])),
    ("tile", {"repeats": [2, 3]}, [X], np.tile(X, [2, 3])),
    ("mean_variance_normalization", {}, [IMAGE], standardized(IMAGE, (0, 2, 3))),
    ("mean_variance_normalization", {"axes": [1]}, [X], standardized(X, 1)),
    (
        "quantizelinear",
        {"axis": 0, "output_type": shape.type_t.int8_type},
        [X, np.float32([0.125, 0.25])],
        np.rint(X * [[8], [4]]).astype(np.int8),
    ),
    ("dequantizelinear", {}, [BYTES, ROW, BYTES[0]], (BYTES - BYTES[0].astype("f")) * ROW),
    ("dequantizelinear", {"block_size": 2}, [BYTES, Y[:, :2]], BYTES * Y[:, :2].repeat(2, 1)),
    ("rotary_embedding", {}, [IMAGE, POSITIONS, *TABLES], rotate(IMAGE, POSITIONS, False)),
    (
        "rotary_embedding",
        {"interleaved": True},
        [IMAGE, np.int32([[1], [4]]), *TABLES],
        rotate(IMAGE, np.add.outer([1, 4], range(5)), True),
    ),
    ("bias_uint8", {"has_bias": True}, [UNSIGNED[:2], UNSIGNED[1:2]], np.int8([-100, 0])),
    ("bias_uint8", {}, [UNSIGNED, UNSIGNED], np.int8([-128, -28, 127])),
    ("add", {}, [BYTES, ROW], BYTES + ROW),
    ("add", {"broadcasted_axis": 1}, [IMAGE, CHANNELS], IMAGE + PER_CHANNEL),
    ("sub", {}, [ROW, X], ROW - X),
    ("mul", {}, [X.astype(np.float16), ROW], X.astype(np.float16) * ROW),
    ("div", {}, [X, ROW], X / ROW),
    ("pow", {}, [abs(X), ROW], abs(X) ** ROW),
    ("prelu", {}, [X, ROW], np.where(X < 0, X * ROW, X)),
    ("sqdiff", {}, [X, ROW], (X - ROW) ** 2),
    ("logical_and", {}, [BITS, BITS[1]], BITS & BITS[1]),
    ("logical_or", {}, [BITS, BITS[1]], BITS | BITS[1]),
    ("logical_xor", {}, [BITS, BITS[1]], BITS ^ BITS[1]),
    ("bitwise_and", {}, [BYTES, BYTES[1]], BYTES & BYTES[1]),
    ("transpose", {"permutation": [1, 0]}, [X], X.T),
]


def ranged(value):
    """The shape of `value`, with a range on its first axis."""
    s = argument(value).get_shape()
    dims = [shape.dynamic_dimension(1 if i == 0 else n, n) for i, n in enumerate(np.shape(value))]
    return shape(type=s.type_string(), dyn_dims=dims) if dims else s


@pytest.mark.parametrize("form", ["static", "dynamic", "constant"])
@pytest.mark.parametrize(
    ("name", "options", "inputs", "expected"), CASES, ids=[c[0] for c in CASES]
)
def test_macro(name, options, inputs, expected, form):
    p, params = migraphx.program(), {f"x{i}": value for i, value in enumerate(inputs)}
    m = p.get_main_module()
    add = {
        "static": lambda key, value: m.add_parameter(key, argument(value).get_shape()),
        "dynamic": lambda key, value: m.add_parameter(key, ranged(value)),
        "constant": lambda key, value: m.add_literal(value),
    }[form]
    m.add_macro(macro(name, **options), [add(*item) for item in params.items()])
    result = run(compiled(p, "ref"), **params)
    assert (result.dtype, result.shape) == (expected.dtype, expected.shape)
    np.testing.assert_allclose(result, expected, rtol=1e-5, atol=1e-6)


def test_a_macro_knows_only_the_options_that_it_was_given():
    gemm = macro("gemm", alpha=2.0)
    assert (gemm.name(), gemm.options()) == ("gemm", {"alpha": 2.0})


def test_insert_macro_goes_ahead_of_an_instruction():
    def body(m, x):
        last = m.add_instruction(op("neg"), [x])
        (total,) = m.insert_macro(last, macro("add"), [x, x])
        assert list(m) == [x, total, last]
        return total

    np.testing.assert_array_equal(run(build({"x": f32(2, 4)}, body), x=X), 2 * X)


def test_a_macro_that_fails_leaves_nothing_behind():
    m = migraphx.program().get_main_module()
    x = m.add_parameter("x", f32(2, 4))
    with pytest.raises(RuntimeError, match=r"gemm: .*broadcast"):
        m.add_macro(macro("gemm", transA=True, alpha=2.0), [x, x, x])
    with pytest.raises(RuntimeError, match="No key 'gamma' in gemm"):
        m.add_macro(macro("gemm", gamma=1), [x, x])
    assert list(m) == [x]
