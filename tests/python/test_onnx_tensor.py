"""Tensor operators in forms that ONNX's node tests leave out: old opsets, contrib names, edges."""

import numpy as np
import pytest
from onnx import helper
from onnx_cases import one_node as case
from onnx_cases import prepare, run, run_onnx_runtime, with_constant_inputs

pytestmark = pytest.mark.parametrize("device", ["REF", "CPU"])

BIG = 2**62 + 1
LAST = 2**63 - 1


def floats(*shape):
    return np.random.default_rng(len(shape) + sum(shape)).normal(size=shape).astype(np.float32)


def longs(*values):
    return np.array(values, dtype=np.int64)


X = floats(2, 3, 4)
EMPTY = floats(2, 0, 4)
IMAGE = floats(1, 8, 4, 6)


def check(device, given, expected):
    for model, feeds in (given, with_constant_inputs(*given)):
        for actual, wanted in zip(run(device, model, feeds), expected, strict=True):
            if wanted.dtype.kind == "f":
                np.testing.assert_allclose(actual, wanted, rtol=1e-5, atol=1e-6, strict=True)
            else:
                np.testing.assert_array_equal(actual, wanted, strict=True)


AS_ONNX_RUNTIME = [
    case("Clip", 7, X, min=-0.5),
    case("Clip", 13, X, None, np.float32(0.25)),
    case("Pow", 15, longs(2, 3), np.float32([0.5, 3])),
    case("Pow", 15, np.float32([-1, 2]), longs(2**24 + 1, -2)),
    case("GreaterOrEqual", 16, np.float32([np.nan, 1, 2]), np.float32(1)),
    case("Mean", 8, X, floats(4), floats(3, 1)),
    case("Softplus", 7, np.float32([-200, -20, 0, 200])),
    case("Shrink", 9, np.int32([-3, 0, 1, 2]), lambd=1.5, bias=0.5),
    case("Slice", 9, X, starts=[1, -3], ends=[99, -1], axes=[1, 2]),
    case("Slice", 13, X, longs(-1, 0), longs(-LAST, LAST), longs(2, 1), longs(-3, 2)),
    case("Slice", 13, X, longs(-9), longs(-LAST), longs(2), longs(-1)),
    case("Slice", 13, X, longs(1), longs(2), longs(2), longs(-1)),
    case("Slice", 13, EMPTY, longs(-1), longs(-LAST), longs(1), longs(-1)),
    case("Split", 11, X, outputs=2, axis=-1, split=[1, 3]),
    case("Split", 18, floats(7), outputs=3, num_outputs=3),
    case("Squeeze", 11, floats(1, 3, 1)),
    case("Squeeze", 11, floats(1, 3, 1), axes=[-1]),
    case("Unsqueeze", 11, np.float32(2), axes=[1, 0]),
    case("Reshape", 13, floats(1, 1), longs()),
    case("Reshape", 13, EMPTY, longs(-1, 8)),
    case("Flatten", 9, EMPTY, axis=2),
    case("Expand", 13, floats(3, 1), longs(2, 1, 0)),
    case("Tile", 13, floats(2, 1, 3), longs(2, 3, 1)),
    case("Tile", 13, X, longs(1, 0, 2)),
    case("Pad", 7, X, pads=[0, 1, -1, 0, 0, 2], value=1.5),
    case("Pad", 13, X, longs(0, 0, -1, 0, 1, 2), mode="reflect"),
    case("Pad", 13, longs(1, 2), longs(1, 1), np.int64(BIG)),
    case("Pad", 13, EMPTY, longs(0, 1, 0, 0, 0, 0), np.float32(3)),
    case("DepthToSpace", 7, IMAGE, blocksize=2),
    case("SpaceToDepth", 7, IMAGE, blocksize=2),
    case("Range", 11, np.int32(7), np.int32(-2), np.int32(-4)),
    case("Gather", 13, X, longs(), axis=1),
    case("Scatter", 9, floats(2, 3), longs([2], [0]), floats(2, 1), axis=1),
    case("OneHot", 11, np.float32([[0, -1], [5, 2]]), np.float32(3), np.float32([2, 7]), axis=1),
    case("Trilu", 14, X, np.int64(-(2**40))),
    case("ReverseSequence", 10, X, longs(3, 0), batch_axis=0, time_axis=1),
    case("Compress", 11, X, np.array([False, False]), axis=1),
    case("NonZero", 13, X > 0),
    case("Unique", 11, longs(3, 1, 3, BIG), outputs=4, sorted=0),
    case("TopK", 9, X, outputs=2, k=2, axis=1),
    case("ArgMax", 7, X, axis=1, keepdims=0),
    case("Hardmax", 11, X),
    case("ReduceSum", 11, X, axes=[-1, 0], keepdims=0),
    case("ReduceMean", 11, np.int32([[1, 2], [-4, -1]]), axes=[1]),
    case("ReduceL2", 11, np.int32([50000, 120000])),
    case("ReduceLogSumExp", 11, X * 200, axes=[1]),
    case("ReduceMax", 13, np.float32(2)),
    case("Dropout", 7, X),
    case("Affine", 7, X, alpha=2.0, beta=-1.0),
    case("Crop", 7, IMAGE, border=[2, 1, 1, 0]),
    case("Crop", 7, IMAGE, border=[2, 1, 0, 0], scale=[2, 3]),
    case("DynamicSlice", 9, X, longs(1, -3), longs(99, -1), longs(1, 2)),
    case("ParametricSoftplus", 7, X, alpha=2.0, beta=0.5),
    case("Scale", 7, X, scale=3.0),
    case("ScaledTanh", 7, X, alpha=2.0, beta=0.5),
    case("com.microsoft::GatherND", 17, X, longs([1, 2], [0, 0])),
    case("com.microsoft::Trilu", 13, X, np.int64(1), upper=0),
    case("com.microsoft::Gelu", 17, X),
    case("com.microsoft::BiasGelu", 17, X, floats(4)),
    case("com.microsoft::FastGelu", 17, X),
    case("com.microsoft::FastGelu", 17, X, floats(4)),
    case("com.microsoft::QuickGelu", 17, X, alpha=1.5),
]


@pytest.mark.parametrize("given", AS_ONNX_RUNTIME, ids=lambda given: given[0].graph.name)
def test_as_onnx_runtime(device, given):
    check(device, given, run_onnx_runtime(*given))


THREE = floats(3)
BY_CHANNEL = THREE[:, None]
TABLE = floats(5, 2)
HALVES = np.float16([300, 400])
INT4, UINT4 = (helper.tensor_dtype_to_np_dtype(code) for code in (22, 21))

# ONNX Runtime's CPU provider lacks these, or is not exact in them.
AS_NUMPY = [
    (case("Add", 6, X, THREE, broadcast=1, axis=1), X + BY_CHANNEL),
    (case("Less", 1, X, floats(4), broadcast=1), np.less(X, floats(4))),
    (case("PRelu", 6, X, THREE), np.where(X < 0, X * BY_CHANNEL, X)),
    (case("Cast", 1, X, to="INT32"), X.astype(np.int32)),
    (case("Cast", 21, np.float32([-1.6, 2.5, 8]), to=22), np.int8([-2, 2, 0]).astype(INT4)),
    (case("BitCast", 26, np.int8([-1, 7]).astype(INT4), to=21), np.uint8([15, 7]).astype(UINT4)),
    (case("BitCast", 26, np.uint8([8, 7]).astype(UINT4), to=22), np.int8([-8, 7]).astype(INT4)),
    (case("Reshape", 1, X, shape=[0, -1]), X.reshape(2, 12)),
    (case("Concat", 1, X, X), np.concatenate([X, X], axis=1)),
    (case("Tile", 1, X, np.float32(2), np.float32(1)), np.tile(X, (1, 2, 1))),
    (case("Pad", 1, THREE, paddings=[1, 0]), np.pad(THREE, (1, 0))),
    (case("Range", 11, np.int64(BIG), np.int64(BIG + 3), np.int64(2)), longs(BIG, BIG + 2)),
    (case("ReduceL2", 13, HALVES), np.float16([500])),
    (case("Mean", 13, HALVES * 100, HALVES * 100), HALVES * 100),
    (case("ImageScaler", 7, X, scale=2.0, bias=THREE.tolist()), X * 2 + BY_CHANNEL),
    (case("ConstantFill", 7, longs(1, 2), input_as_shape=1, value=3.0), np.float32([[3, 3]])),
    (
        case("ATen", 9, TABLE, longs(4, 0), longs(0), operator="embedding_bag", mode=1),
        TABLE[[4, 0]].mean(axis=0, keepdims=True),
    ),
    (case("com.microsoft::BiasAdd", 17, X, floats(4), X), X + floats(4) + X),
    (
        case("com.microsoft::BiasSplitGelu", 17, np.float32([[[1, 0]]]), np.float32([2, 1])),
        np.float32([[[3 * 0.8413447]]]),
    ),
]


@pytest.mark.parametrize(
    ("given", "expected"), AS_NUMPY, ids=[it[0][0].graph.name for it in AS_NUMPY]
)
def test_as_numpy(device, given, expected):
    check(device, given, [expected])


EQUATIONS = {
    "ij,jk,kl->li": [(2, 3), (3, 4), (4, 5)],
    "bhqd, bhkd -> bhqk": [(2, 3, 4, 5), (2, 3, 6, 5)],
    "...ij,...jk": [(2, 1, 3, 4), (5, 4, 2)],
    "i...i": [(3, 2, 3)],
    "iiji->ij": [(3, 3, 2, 3)],
    "ab,cd->db": [(2, 3), (4, 5)],
    "ij,ij->j": [(1, 3), (4, 3)],
    "bA,Ac": [(2, 0), (0, 3)],
    "aB": [(2, 3)],
    ",i->": [(), (3,)],
}


@pytest.mark.parametrize("equation", EQUATIONS)
def test_einsum(device, equation):
    inputs = [floats(*shape) for shape in EQUATIONS[equation]]
    expected = np.asarray(np.einsum(equation, *inputs))
    check(device, case("Einsum", 12, *inputs, equation=equation), [expected])


REFUSED = [
    (case("Gather", 13, X, longs(2)), "index 2 is out of range"),
    (case("Concat", 13, X, X, axis=3), "axis 3 is out of range"),
    (case("Reshape", 14, X, longs(0, 3, 4), allowzero=1), "Wrong number of elements"),
    (case("Slice", 13, X, longs(0), longs(1), longs(0), longs(0)), "step must not be 0"),
    (case("Split", 13, X, outputs=2, axis=1), "cannot split an axis of length 3"),
    (case("Crop", 7, IMAGE, border=[4, 0, 3, 0]), "does not fit"),
    (case("ConstantOfShape", 13, longs(-1)), "not a valid shape"),
    (case("ReverseSequence", 10, X, longs(1, -1, 1)), "out of range"),
    (case("TensorScatter", 24, X, X[:, :2].copy(), longs(0, 2)), "index 3 is out of range"),
    (case("Einsum", 12, X, X, equation="ijk,kji"), "lengths 4 and 2"),
    (case("Einsum", 12, X, equation="ijk->l"), "must name axes of the inputs"),
]


@pytest.mark.parametrize(("given", "message"), REFUSED, ids=[it[1] for it in REFUSED])
def test_refusal(device, given, message):
    with pytest.raises(RuntimeError, match=message):
        run(device, *given)


def test_random_tensors_have_their_distribution(device):
    def sample(op, *inputs, **attributes):
        return run(device, *case(op, 17, *inputs, seed=3.0, **attributes))[0]

    count = 20000
    uniform = sample("RandomUniform", shape=[count], low=-1.0, high=3.0)
    np.testing.assert_allclose(np.quantile(uniform, [0, 0.25, 1]), [-1, 0, 3], atol=0.05)
    normal = sample("RandomNormalLike", floats(count), mean=5.0, scale=2.0)
    np.testing.assert_allclose(np.quantile(normal, [0.1587, 0.5, 0.8413]), [3, 5, 7], atol=0.1)
    assert sample("Bernoulli", np.full(count, 0.2)).mean() == pytest.approx(0.2, abs=0.02)
    classes = sample(
        "Multinomial", np.float32([[500, -np.inf, 500 + np.log(3)]]), sample_size=count
    )
    np.testing.assert_allclose(np.bincount(classes[0]) / count, [0.25, 0, 0.75], atol=0.02)


def test_dropout_in_training_scales_what_it_keeps(device):
    given = case("Dropout", 13, floats(8000), np.float32(0.75), np.True_, outputs=2, seed=1)
    result, mask = run(device, *given)
    np.testing.assert_array_equal(result, floats(8000) * mask * 4)
    assert mask.mean() == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("seed", [{}, {"seed": 1.0}])
def test_only_a_seed_makes_runs_repeat(device, seed):
    prepared = prepare(device, case("RandomNormal", 17, shape=[8], **seed)[0])
    assert np.array_equal(prepared.run({})[0], prepared.run({})[0]) == bool(seed)
