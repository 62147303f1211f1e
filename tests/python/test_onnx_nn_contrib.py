"""ONNX Runtime's own attention, normalisation and fused operators, against ONNX Runtime."""

from itertools import product

import numpy as np
import pytest
from onnx_cases import Case, floats, i32, i64, random

devices = pytest.mark.parametrize("device", ["REF", "CPU"])
FLAGS = i32([1, 1, 0, 1, 1], [1, 1, 1, 0, 0])


def contrib(op, *inputs, **attributes):
    return Case(f"com.microsoft::{op}", *inputs, **attributes)


def attentions():
    x, weights, bias = floats(2, 5, 6), floats(6, 24) / 2, floats(24)
    square = random.integers(0, 2, (2, 5, 5), np.int32) | np.eye(5, dtype=np.int32)
    for mask, causal in product((None, i32(5, 3), i32(5, 4, 0, 0), FLAGS, square), (0, 1)):
        yield contrib("Attention", x, weights, bias, mask, num_heads=2, unidirectional=causal)
    yield contrib("Attention", x, weights, bias, i32(5, 4, 2, 1), num_heads=2)
    uneven = {"num_heads": 2, "qkv_hidden_sizes": [6, 6, 12], "scale": 0.3}
    yield contrib("Attention", x, weights, bias, None, None, floats(1, 2, 5, 5), **uneven)
    cached = {"num_heads": 2, "unidirectional": 1, "outputs": 2}
    yield contrib("Attention", x, weights, bias, None, floats(2, 2, 2, 3, 4), **cached)


def multi_head_attentions():
    def case(*inputs, **attributes):
        return contrib("MultiHeadAttention", *inputs, num_heads=2, **attributes)

    query, key, value = floats(2, 3, 8), floats(2, 5, 8), floats(2, 5, 12)
    for mask in (None, i32(5, 2), FLAGS):
        yield case(query, key, value, floats(28), mask, floats(2, 1, 3, 5))
    yield case(floats(2, 1, 8), key, value, unidirectional=1)
    yield case(query, floats(2, 2, 5, 4), floats(2, 2, 5, 4), floats(24))
    yield case(*floats(3, 2, 3, 8), None, None, None, *floats(2, 2, 2, 4, 4), outputs=3)
    past = floats(2, 2, 2, 4, 4)
    yield case(*floats(3, 2, 3, 8), None, None, None, *past, outputs=3, unidirectional=1)


def group_query_attentions():
    def case(batch, tokens, past, last_keys, *more, packed=False, **attributes):
        sizes = [128] if packed else [64, 32, 32]
        qkv = [floats(batch, tokens, size) for size in sizes] + [None] * (3 - len(sizes))
        cache = floats(2, batch, 2, past, 16) if past else [None, None]
        lengths = i32(*last_keys), np.int32(max(last_keys) + 1)
        heads = {"num_heads": 4, "kv_num_heads": 2, "outputs": 3}
        return contrib("GroupQueryAttention", *qkv, *cache, *lengths, *more, **heads, **attributes)

    for stage in ((2, 4, 0, [3, 3]), (2, 1, 5, [5, 5]), (1, 3, 4, [6])):
        yield case(*stage)
        yield case(*stage, packed=True, scale=0.1, softcap=1.5)
        yield case(*stage, local_window_size=2)
        yield case(*stage, causal=0)
        yield case(*stage, smooth_softmax=1)
        yield case(*stage, None, None, None, None, floats(4))
        for interleaved in (0, 1):
            yield case(*stage, *floats(2, 9, 8), do_rotary=1, rotary_interleaved=interleaved)


def rotary_embeddings():
    for interleaved, positions in product((0, 1), (i64(2), i64([0, 5, 2], [1, 1, 6]))):
        for x in (floats(2, 3, 16), floats(2, 2, 3, 8)):
            tables = floats(2, 7, 4)
            yield contrib("RotaryEmbedding", x, positions, *tables, interleaved=interleaved)
        partial = {"interleaved": interleaved, "num_heads": 2, "rotary_embedding_dim": 4}
        yield contrib("RotaryEmbedding", floats(2, 3, 16), positions, *floats(2, 7, 2), **partial)


def normalizations():
    x, (scale, shift, bias) = floats(2, 3, 8), floats(3, 8)
    yield Case("SimplifiedLayerNormalization", x, scale, epsilon=0.01)
    outputs = ["y", "", "", "sum"]
    for skip in (floats(2, 3, 8), floats(3, 8)):
        yield contrib("SkipLayerNormalization", x, skip, scale, shift, bias, outputs=outputs)
        yield contrib("SkipSimplifiedLayerNormalization", x, skip, scale, bias, outputs=outputs)
    ids, segments = i32([4, 0, 2], [1, 1, 3]), i32([0, 0, 1], [0, 1, 1])
    words, positions, mask = floats(5, 8), floats(6, 8), i32([1, 1, 0], [1, 0, 0])
    embed = "EmbedLayerNormalization"
    yield contrib(embed, ids, None, words, positions, None, scale, shift, outputs=2)
    tables = words, positions, floats(2, 8)
    yield contrib(embed, ids, segments, *tables, scale, shift, mask, ids + 1, outputs=3)


def fused():
    operands = floats(2, 3, 5, 5), floats(4, 3, 3, 3), floats(4)
    yield contrib("FusedConv", *operands, floats(2, 4, 3, 3), activation="Relu")
    for name, values in (("Clip", [-1.0, 2.0]), ("LeakyRelu", [0.2]), ("HardSigmoid", [0.1, 0.4])):
        yield contrib("FusedConv", *operands, activation=name, activation_params=values)
    leaky = {"activation": "LeakyRelu", "activation_alpha": 0.3, "transB": 1, "beta": 0.5}
    yield contrib("FusedGemm", floats(3, 4), floats(5, 4), floats(5), **leaky)
    yield contrib("TransposeMatMul", floats(2, 4, 3), floats(4, 5), transA=1, alpha=0.5)
    for flags in product((0, 1), repeat=4):
        names = ("transA", "transB", "transBatchA", "transBatchB")
        attributes = dict(zip(names, flags, strict=True))
        yield contrib("FusedMatMul", *floats(2, 3, 3, 3, 3), alpha=0.5, **attributes)


FAMILIES = (
    attentions,
    multi_head_attentions,
    group_query_attentions,
    rotary_embeddings,
    normalizations,
    fused,
)


@devices
@pytest.mark.parametrize("case", [case for family in FAMILIES for case in family()], ids=str)
def test_matches_onnx_runtime(case, device):
    case.check(device)


@pytest.mark.parametrize("family", [attentions, group_query_attentions, rotary_embeddings, fused])
def test_default_domain_is_accepted(family):
    case = next(family())
    expected = case.expected()
    case.model.graph.node[0].domain = ""
    case.check("REF", expected)


# ONNX Runtime has the rest only on GPUs, so each is compared with its equivalent on the CPU.


@devices
def test_packed_multi_head_attention(device):
    qkv = floats(2, 3, 2, 3, 4)
    apart = [qkv[:, :, :, i].reshape(2, 3, 8) for i in range(3)]
    expected = contrib("MultiHeadAttention", *apart, num_heads=2).expected()
    contrib("MultiHeadAttention", qkv, num_heads=2).check(device, expected)
    contrib("MultiHeadAttention", apart[0], qkv[:, :, :, 1:], num_heads=2).check(device, expected)


@devices
def test_channels_last(device):
    def last(x):
        return np.moveaxis(x, 1, -1)

    x, w, (scale, bias) = floats(2, 4, 5, 6), floats(4, 4, 3, 2), floats(2, 4)
    [y] = Case("Conv", x, w, bias, strides=[2, 1]).expected()
    contrib("NhwcConv", last(x), last(w), bias, strides=[2, 1]).check(device, [last(y)])
    [y] = Case("GroupNormalization", x, scale, bias, num_groups=2).expected()
    swish = y / (1 + np.exp(-y))
    contrib("GroupNorm", last(x), scale, bias, groups=2, activation=1).check(device, [last(swish)])
    contrib("GroupNorm", x, scale, bias, groups=2, activation=0, channels_last=0).check(device, [y])


@devices
def test_sequences_of_a_batch_keep_their_own_lengths(device):
    qkv, cache = [floats(2, 1, size) for size in (32, 16, 16)], floats(2, 2, 1, 6, 16)
    lengths = i32(4, 1), np.int32(5)
    attributes = {"num_heads": 2, "kv_num_heads": 1, "do_rotary": 1, "outputs": 3}
    case = contrib("GroupQueryAttention", *qkv, *cache, *lengths, *floats(2, 8, 8), **attributes)
    (output, *present), (wanted, *wanted_present) = case.run(device), case.expected()
    np.testing.assert_allclose(output, wanted, atol=2e-5)
    for (got, expected), (n, last) in product(
        zip(present, wanted_present, strict=True), enumerate(lengths[0])
    ):
        np.testing.assert_allclose(got[n, :, : last + 1], expected[n, :, : last + 1], atol=2e-5)
