"""Convolution, pooling, resizing, sampling and recurrent operators against outside oracles."""

from itertools import product

import numpy as np
import pytest
from onnx_cases import Case, floats, i32, i64, random, vector

f32 = np.float32
IMAGE = floats(2, 4, 7, 6)


def convolutions():
    x, w, bias = IMAGE, floats(6, 2, 3, 2), floats(6)
    for auto_pad in ("SAME_UPPER", "SAME_LOWER", "VALID"):
        yield Case("Conv", x, w, bias, group=2, strides=[2, 3], auto_pad=auto_pad)
    yield Case("Conv", x, w, group=2, dilations=[2, 3], pads=[1, 0, 2, 3])
    yield Case("Conv", floats(0, 4, 7, 6), w, bias, group=2)
    for attributes in (
        {"strides": [2, 3], "pads": [1, 0, 2, 1], "output_padding": [1, 2]},
        {"strides": [3, 1], "dilations": [2, 2]},
        {"strides": [2, 2], "auto_pad": "SAME_UPPER"},
        {"strides": [2, 2], "auto_pad": "SAME_LOWER"},
        {"strides": [2, 2], "output_shape": [14, 11]},
    ):
        yield Case("ConvTranspose", x, floats(4, 3, 3, 2), bias, group=2, **attributes)
    yield Case("ConvTranspose", floats(1, 2, 5), floats(2, 3, 8), strides=[4], pads=[2, 2])
    columns = floats(2, 12, 15)
    yield Case("Col2Im", columns, i64(5, 6), i64(2, 3), strides=[2, 1], pads=[1, 0, 0, 1])
    offsets, mask = floats(2, 24, 3, 5), floats(2, 12, 3, 5)
    deformed = {"group": 2, "offset_group": 2, "strides": [2, 1], "oracle": "reference"}
    yield Case("DeformConv", x, w, offsets, bias, mask, **deformed)


def poolings():
    window = {"kernel_shape": [3, 2], "strides": [2, 2], "pads": [1, 0, 0, 1]}
    for ceil_mode, flag in product((0, 1), (0, 1)):
        yield Case("AveragePool", IMAGE, ceil_mode=ceil_mode, count_include_pad=flag, **window)
        yield Case("MaxPool", IMAGE, outputs=2, ceil_mode=ceil_mode, storage_order=flag, **window)
    yield Case("MaxPool", floats(1, 2, 4, 5, 3), outputs=2, kernel_shape=[2, 2, 2], storage_order=1)
    yield Case("LpPool", IMAGE, p=3, dilations=[1, 2], **window)
    for op, opset in product(("AveragePool", "MaxPool"), (11, 19)):
        yield Case(op, floats(1, 2, 2, 7), kernel_shape=[3, 2], strides=[3, 2], opset=opset)
    yield Case("GlobalLpPool", IMAGE, p=3, opset=18)
    rois = np.array([[0, 0, 0, 9, 11], [1, 3, 2.5, 5, 20], [1, 30, 30, 31, 31]], f32)
    yield Case("MaxRoiPool", IMAGE, rois, pooled_shape=[2, 3], spatial_scale=0.5)


def normalizations():
    scale, bias, mean, variance = floats(4), floats(4), floats(4), floats(4) ** 2
    yield Case("BatchNormalization", floats(3, 4), scale, bias, mean, variance)
    per_pixel = [floats(4, 7, 6) ** 2 for _ in range(4)]
    yield Case("BatchNormalization", IMAGE, *per_pixel, spatial=0, opset=7)
    yield Case("InstanceNormalization", IMAGE, scale, bias)
    yield Case("GroupNormalization", IMAGE, scale, bias, num_groups=2)
    yield Case("LayerNormalization", IMAGE, floats(7, 6), axis=2, outputs=3)
    yield Case("LayerNormalization", (IMAGE * 500).astype(np.float16), floats(6).astype(np.float16))
    yield Case("LpNormalization", np.array([[0, 0], [3, -4]], f32), p=1)
    yield Case("LRN", IMAGE, size=3, alpha=0.5, beta=0.6, bias=2.0)
    yield Case("Softmax", IMAGE, axis=2, opset=11)
    yield Case("LogSoftmax", IMAGE, opset=11)


def resizes():
    coordinates = ("half_pixel", "half_pixel_symmetric", "pytorch_half_pixel", "align_corners")
    roundings = ("round_prefer_floor", "round_prefer_ceil", "floor", "ceil")
    targets = ([vector(1, 1, 2, 3)], [vector(1, 1, 0.7, 1.7)], [None, i64(2, 4, 1, 14)])
    for name, target in product((*coordinates, "asymmetric"), targets):
        given = {"coordinate_transformation_mode": name}
        for rounding in roundings:
            yield Case("Resize", IMAGE, None, *target, nearest_mode=rounding, **given)
        for mode in ("linear", "cubic"):
            yield Case("Resize", IMAGE, None, *target, mode=mode, oracle="reference", **given)
    for mode, exclude in product(("linear", "cubic"), (0, 1)):
        smooth = {"mode": mode, "antialias": 1, "exclude_outside": exclude, "oracle": "reference"}
        yield Case("Resize", IMAGE, None, None, i64(3, 8), axes=[3, 2], **smooth)
    crop = {"coordinate_transformation_mode": "tf_crop_and_resize", "extrapolation_value": 9.0}
    roi = vector(0, 0, -0.2, 0.3, 1, 1, 0.8, 1.4)
    yield Case("Resize", IMAGE, roi, None, i64(2, 4, 5, 5), mode="linear", **crop)
    for mode in ("nearest", "linear"):
        yield Case("Resize", IMAGE, vector(1, 1, 0.6, 2.5), mode=mode, opset=10)
        yield Case("Upsample", IMAGE, mode=mode, scales=[1.0, 1.0, 2.0, 1.5], opset=7)


def samplings():
    grid = floats(2, 3, 5, 2) * 1.2
    paddings = ("zeros", "border", "reflection")
    for mode, padding, align in product(("nearest", "linear", "cubic"), paddings, (0, 1)):
        yield Case("GridSample", IMAGE, grid, mode=mode, padding_mode=padding, align_corners=align)
    yield Case("com.microsoft::GridSample", IMAGE, grid, mode="bilinear", opset=13)
    rois = np.array([[0, 1, 9, 11], [-4, 2.5, 5, 20], [3, 3, 3.2, 3.1]], f32)
    size = {"output_height": 2, "output_width": 3, "spatial_scale": 0.5}
    for mode, ratio, opset in product(("avg", "max"), (0, 2), (10, 16)):
        given = {"mode": mode, "sampling_ratio": ratio, "opset": opset, **size}
        yield Case("RoiAlign", IMAGE, rois, i64(1, 0, 1), **given)
    boxes, scores = random.random((2, 40, 4), f32), floats(2, 3, 40)
    for centred, threshold in product((0, 1), (None, vector(0.5), vector(99))):
        limits = i64(6), vector(0.2), threshold
        yield Case("NonMaxSuppression", boxes, scores, *limits, center_point_box=centred)


def recurrences():
    def layer(op, gates, count, **attributes):
        width = 3 * gates
        weights = floats(count, width, 2), floats(count, width, 3), floats(count, 2 * width)
        states = [floats(count, 4, 3)]
        if op == "LSTM":
            states += [floats(count, 4, 3), floats(count, 9)]
        inputs = floats(5, 4, 2), *weights, i32(5, 2, 0, 1), *states
        return Case(op, *inputs, outputs=2 + (op == "LSTM"), hidden_size=3, **attributes)

    for direction, count in (("forward", 1), ("reverse", 1), ("bidirectional", 2)):
        yield layer("RNN", 1, count, direction=direction, clip=0.8)
        for flag in (0, 1):
            yield layer("GRU", 3, count, direction=direction, linear_before_reset=flag, clip=1.5)
            yield layer("LSTM", 4, count, direction=direction, input_forget=flag, clip=1.5)
    functions = ["HardSigmoid", "Elu", "Softsign", "Sigmoid", "ScaledTanh", "LeakyRelu"]
    parameters = {"activation_alpha": [0.3, 0.7, 1.2, 0.1], "activation_beta": [0.4, 0.6]}
    yield layer("LSTM", 4, 2, direction="bidirectional", activations=functions, **parameters)


def signals():
    for length, inverse in product((1, 8, 12, 17), (0, 1)):
        given = {"inverse": inverse, "oracle": "reference"}
        yield Case("DFT", floats(2, 12, 3, 2), np.int64(length), np.int64(1), **given)
        yield Case("DFT", floats(2, 9, 1 + inverse), np.int64(length), onesided=1, **given)
    yield Case("STFT", floats(2, 50, 1), np.int64(7), floats(12), oracle="reference")


def attentions():
    query, key, value = floats(2, 4, 3, 5), floats(2, 2, 3, 5), floats(2, 2, 3, 6)
    past = floats(2, 2, 2, 5), floats(2, 2, 2, 6)
    for behind, ahead in product((-1, 0, 3, 4), (-1, 1, 2)):
        band = {"left_window_size": behind, "right_window_size": ahead}
        given = {"opset": 25, "oracle": "reference", **band}
        yield Case("Attention", query, key, value, None, *past, outputs=3, **given)
        yield Case("Attention", query, key, value, None, None, None, i64(1, 3), **given)


FAMILIES = (
    convolutions,
    poolings,
    normalizations,
    resizes,
    samplings,
    recurrences,
    signals,
    attentions,
)


@pytest.mark.parametrize("device", ["REF", "CPU"])
@pytest.mark.parametrize("case", [case for family in FAMILIES for case in family()], ids=str)
def test_matches_oracle(case, device):
    case.check(device)


def test_attention_mask_broadcasts_over_keys_in_opset_23():
    qkv, mask = floats(3, 1, 2, 3, 4), floats(3, 1)
    expected = Case("Attention", *qkv, mask.repeat(3, 1), opset=23, oracle="reference").expected()
    Case("Attention", *qkv, mask, opset=23).check("REF", expected)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (Case("Conv", IMAGE, floats(6, 3, 3, 3)), "do not suit"),
        (Case("Conv", IMAGE, floats(6, 4, 3, 3), strides=[1]), "strides has 1 values"),
        (Case("MaxPool", IMAGE, kernel_shape=[9, 9]), "does not fit"),
        (Case("Resize", IMAGE, None, vector(1, 1, -1, 1)), "cannot be resized"),
        (Case("Resize", IMAGE, None, vector(2, 2)), "needs 4 values"),
        (Case("RoiAlign", IMAGE, floats(1, 4), i64(2)), "batch index 2 is out of range"),
        (Case("MaxUnpool", floats(1, 1, 1), i64(5)[None, None], kernel_shape=[2]), "out of range"),
        (Case("RNN", floats(2, 1, 1), *floats(2, 1, 1, 1), None, i32(3)), "length 3 is out of"),
        (Case("NegativeLogLikelihoodLoss", floats(1, 3), i64(3)), "out of range"),
    ],
    ids=str,
)
def test_bad_input_is_named(case, message):
    with pytest.raises(RuntimeError, match=message):
        case.run("REF")
