"""Quantized operators against ONNX Runtime, and against ONNX's reference for those it lacks."""

import numpy as np
import onnx
import onnx_cases
import pytest
from onnx import TensorProto
from onnx.reference import ReferenceEvaluator

CONTRIB = "com.microsoft"
f32, u8, i8 = np.float32, np.uint8, np.int8
random = np.random.default_rng(0)


def ints(dtype, *shape, bound=None):
    limits = np.iinfo(dtype)
    low, high = (max(-bound, limits.min), bound) if bound else (limits.min, limits.max)
    return random.integers(low, high, shape, dtype, endpoint=True)


def floats(*shape):
    return random.standard_normal(shape).astype(f32)


def scales(*shape):
    return random.uniform(0.01, 0.03, shape).astype(f32)


def quantized(dtype, *shape):
    return [ints(dtype, *shape), scales(), ints(dtype, bound=20)]


def weights(channels, *shape):
    """Within seven bits, where ONNX Runtime's sums cannot saturate on any processor."""
    return [ints(i8, *shape, bound=60), scales(channels), np.zeros(channels, i8)]


def one_node(op, inputs, domain=CONTRIB, version=21, **attributes):
    """The first input is fed at run time, and the rest are initializers."""
    given = onnx_cases.one_node(f"{domain}::{op}", version, *inputs, **attributes)
    return pytest.param(*onnx_cases.with_constant_inputs(*given), id=op)


@pytest.fixture(params=["REF", "CPU"])
def run(request):
    return lambda model, feeds: onnx_cases.run(request.param, model, feeds)[0]


def n_bits(bits, k, zero_points=None, groups=None, bias=None):
    blocks = -(-k // 16)
    packed = ints(u8, 5, blocks, 2 * bits)
    inputs = [floats(2, 3, k), packed, scales(5 * blocks), zero_points, groups, bias]
    return one_node("MatMulNBits", inputs, K=k, N=5, bits=bits, block_size=16)


def bnb4(quant_type):
    inputs = [floats(3, 21), ints(u8, 53), scales(7)]
    return one_node("MatMulBnb4", inputs, K=21, N=5, block_size=16, quant_type=quant_type)


def attention(columns, mask=None, past=None, **attributes):
    x, scale, zero_point = quantized(u8, 2, 3, 8)
    w, w_scales, w_zero_points = weights(columns, 8, 24)
    inputs = [x, w, floats(24), scale, w_scales / 4, mask, zero_point, w_zero_points, past]
    return one_node("QAttention", inputs, num_heads=2, **attributes)


def embedding():
    ids, segments = np.int32([[4, 0, 2], [1, 1, 3]]), np.int32([[0, 0, 1], [0, 1, 1]])
    tables = [quantized(u8, *shape) for shape in ((5, 8), (6, 8), (2, 8), (8,), (8,))]
    values, table_scales, zero_points = zip(*tables, strict=True)
    inputs = [ids, segments, *values, None, *table_scales, *zero_points]
    return one_node("QEmbedLayerNormalization", inputs, outputs=2)


OUT = [f32(0.05), u8(120)]
WIDE = [f32(0.4), u8(120)]
IMAGE = quantized(u8, 2, 4, 7, 6)
MATRIX = quantized(u8, 6, 9)
FILTERS = weights(6, 6, 2, 3, 2)
WINDOW = {"pads": [1, 0, 2, 1], "strides": [2, 1], "group": 2}
POOL = {"kernel_shape": [3, 3], "pads": [1, 1, 1, 1], "strides": [2, 1]}
PROBABILITY = [f32(1 / 256), u8(0)]
ROWS = np.array([[4, 0], [-1, 2]])

CASES = [
    one_node("QLinearConv", [*IMAGE, *FILTERS, *WIDE, ints(np.int32, 6, bound=9000)], "", **WINDOW),
    one_node(
        "QLinearConv", [*quantized(u8, 1, 7, 6, 4), *FILTERS, *WIDE], channels_last=1, **WINDOW
    ),
    one_node("QLinearMatMul", [*quantized(u8, 2, 6, 9), *weights(5, 9, 5), *WIDE], ""),
    one_node("ConvInteger", [IMAGE[0], ints(u8, 6, 2, 3, 2), u8(7), u8(200)], "", **WINDOW),
    one_node("MatMulInteger", [ints(u8, 2, 6, 9), ints(u8, 9, 5), u8(9), ints(u8, 5)], ""),
    one_node("MatMulInteger", [ints(u8, 9), ints(u8, 2, 9, 5), None, u8(3)], ""),
    one_node("QLinearAdd", [*IMAGE, *quantized(u8, 4, 1, 1), *OUT]),
    one_node("QLinearMul", [*quantized(i8, 9, 8), *quantized(i8, 8), f32(0.05)]),
    one_node("QLinearSigmoid", [*IMAGE, *PROBABILITY]),
    one_node("QLinearLeakyRelu", [*IMAGE, *OUT], alpha=0.3),
    one_node("QLinearSoftmax", [*IMAGE, *PROBABILITY], axis=1, opset=13),
    one_node("QLinearAveragePool", [*IMAGE, *OUT], **POOL),
    one_node("QLinearAveragePool", [*IMAGE, *OUT], channels_last=1, count_include_pad=1, **POOL),
    one_node("QLinearGlobalAveragePool", [*IMAGE, *OUT], channels_last=0),
    one_node("QLinearGlobalAveragePool", [*IMAGE, *OUT], channels_last=1),
    one_node("QLinearConcat", [np.array(0.05, f32), u8(9), *MATRIX, *quantized(u8, 6, 2)], axis=-1),
    one_node("QLinearWhere", [floats(6, 9) > 0, *MATRIX, *quantized(u8, 9), *OUT]),
    one_node("QGemm", [*MATRIX, *weights(5, 5, 9), ints(np.int32, 5, bound=9000), *WIDE], transB=1),
    one_node(
        "QGemm", [*MATRIX, *weights(5, 6, 5), ints(np.int32, 9, 1, bound=9000)], transA=1, alpha=0.5
    ),
    one_node("DynamicQuantizeMatMul", [floats(2, 6, 9), *weights(5, 9, 5), floats(5)]),
    one_node(
        "MatMulIntegerToFloat",
        [MATRIX[0], ints(u8, 9, 5), scales(), scales(5), u8(3), ints(u8, 5), floats(5)],
    ),
    one_node("QuantizeLinear", [floats(3, 4), scales(3) / 50, ints(np.int16, 3, bound=99)], axis=0),
    one_node("DequantizeLinear", [ints(i8, 3, 10), scales(3, 3), ints(i8, 3, 3)], "", block_size=4),
    n_bits(4, 48),
    n_bits(4, 40, ints(u8, 10), bias=floats(5)),
    n_bits(4, 48, floats(15)),
    # ONNX Runtime ignores the zero points when it is given g_idx.
    n_bits(4, 48, None, random.permutation(np.arange(48, dtype=np.int32) // 16)),
    n_bits(8, 40, ints(u8, 15)),
    n_bits(2, 64),
    one_node("NhwcMaxPool", [IMAGE[0]], **POOL),
    attention(1, np.int32([3, 2])),
    attention(24, past=floats(2, 2, 2, 2, 4), outputs=2, unidirectional=1),
    embedding(),
    bnb4(0),
    bnb4(1),
    one_node("GatherBlockQuantized", [ints(u8, 5, 24), ROWS, scales(5, 3)], block_size=16),
    one_node(
        "GatherBlockQuantized", [ints(u8, 5, 24), ROWS, scales(5, 3), ints(u8, 5, 2)], block_size=16
    ),
]


@pytest.mark.parametrize(("model", "feeds"), CASES)
def test_agrees_with_onnx_runtime(run, model, feeds):
    expected = onnx_cases.run_onnx_runtime(model, feeds)[0]
    actual = run(model, feeds)
    assert (actual.dtype, actual.shape) == (expected.dtype, expected.shape)
    if expected.dtype == f32:
        np.testing.assert_allclose(actual, expected, atol=1e-5 * np.abs(expected).max())
    elif expected.dtype == np.int32:
        np.testing.assert_array_equal(actual, expected)
    else:
        # A value that lies between two steps may round either way.
        errors = np.abs(actual.astype(int) - expected)
        assert errors.max() <= 1
        assert errors.mean() < 0.02


@pytest.mark.parametrize("channels", [(), (20,)], ids=["by direction", "by gate"])
@pytest.mark.parametrize(("steps", "tolerance"), [(1, 1e-5), (6, 5e-3)])
def test_quantized_lstm(run, channels, steps, tolerance):
    """ONNX Runtime rounds the hidden state to 8 bits, which tells from the second step on."""
    stored = [ints(i8, 2, depth, 20, bound=30) for depth in (4, 5)]
    scaling = [it for _ in stored for it in (scales(2, *channels), np.zeros((2, *channels), i8))]
    inputs = [floats(steps, 3, 4), *stored, floats(2, 40), None, None, floats(2, 3, 5), None]
    layer = {"hidden_size": 5, "direction": "bidirectional"}
    given = one_node("DynamicQuantizeLSTM", inputs + scaling, **layer).values
    np.testing.assert_allclose(run(*given), onnx_cases.run_onnx_runtime(*given)[0], atol=tolerance)


BLOCKS = {"q4_0": 18, "q4_1": 20, "q5_0": 22, "q5_1": 24, "q8_0": 34, "q8_1": 36, "iq4_nl": 18}
BLOCKS |= {"mxfp4": 17, "q2_k": 84, "q3_k": 110, "q4_k": 144, "q5_k": 176, "q6_k": 210}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", BLOCKS)
def test_gguf_blocks_agree_with_the_reference(run, name):
    shape = [8, 256 if name.endswith("_k") else 32]
    attributes = {"format": f"gguf:{name}", "shape": shape, "output_dtype": TensorProto.FLOAT}
    packed = ints(u8, 8 * BLOCKS[name])
    model, feeds = one_node("DequantizePacked", [packed], "", 29, **attributes).values
    (expected,) = ReferenceEvaluator(model).run(None, feeds)
    np.testing.assert_array_equal(run(model, feeds), expected)


def test_microscaling_rounds_each_block_to_fp4(run):
    x = floats(3, 40) * f32([[1], [0], [1000]])
    largest = np.maximum.reduceat(np.abs(x), [0, 32], axis=1)
    scale = np.where(largest > 0, np.ldexp(f32(1), np.frexp(largest)[1] - 3), f32(2**-126))
    stretched = np.repeat(scale, [32, 8], axis=1)
    fp4 = onnx.helper.tensor_dtype_to_np_dtype(TensorProto.FLOAT4E2M1)
    expected = (x / stretched).astype(fp4).astype(f32) * stretched

    rounding = {"axis": 1, "block_size": 32, "element_dtype": "fp4_e2m1", "rounding_mode": 2}
    rounded = one_node("MXQuantizeDequantize", [x], "com.amd.quark", **rounding)
    np.testing.assert_array_equal(run(*rounded.values), expected)
    grouping = {"group_dim": -1, "group_size": 32, "output_dtype": TensorProto.FLOAT4E2M1}
    np.testing.assert_array_equal(run(*one_node("DynamicScale", [x], "", **grouping).values), scale)
