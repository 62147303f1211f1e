"""quantize_int8 and its kin, against the float program."""

import numpy as np
import pytest
from tiny_models import (
    bert,
    convnet,
    distance,
    images,
    normal,
    parsed,
    results,
    sentences,
    with_weights,
)

import migraphx

CPU = migraphx.get_target("cpu")
MODELS = {"convnet": (convnet, images), "bert": (bert, sentences)}
MODES = {
    "fp16": (lambda p, data: migraphx.quantize_fp16(p), 1e-5, 1e-3),
    "bf16": (lambda p, data: migraphx.quantize_bf16(p), 1e-4, 1e-2),
    "int8": (lambda p, data: migraphx.quantize_int8(p, CPU, data), 1e-3, 3e-2),
    "fp8": (lambda p, data: migraphx.quantize_fp8(p, CPU, data), 5e-3, 1e-1),
}


def int8_error(name, **options):
    model, data = MODELS[name]
    program = parsed(model())
    migraphx.quantize_int8(program, CPU, data(12), **options)
    return distance(results(program, data(3, 50)), results(parsed(model()), data(3, 50)))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", MODELS)
def test_open_axes_are_quantized_and_saved(name, mode):
    (model, data), (quantize, least, most) = MODELS[name], MODES[mode]
    program = parsed(model())
    assert quantize(program, [*data(12), *data(3, 50)]) is None
    saved = migraphx.save_buffer(program)
    got = results(program, data(3, 50))
    assert least < distance(got, results(parsed(model()), data(3, 50))) < most
    np.testing.assert_array_equal(results(migraphx.load_buffer(saved), data(3, 50)), got)
    assert distance(got, results(migraphx.load_buffer(saved), data(3, 50), "ref")) < most / 10


def test_a_static_program_shows_the_change_and_agrees_with_an_open_one():
    data = [{"x": normal(seed, 2, 3, 8, 8)} for seed in range(4)]
    static, opened = parsed(convnet(), map_input_dims={"x": [2, 3, 8, 8]}), parsed(convnet())
    for program in static, opened:
        migraphx.quantize_int8(program, CPU, [{"x": migraphx.argument(it["x"])} for it in data])
    assert str(static).count(" = quantizelinear") == 3
    np.testing.assert_allclose(results(static, data), results(opened, data), 1e-5, 1e-5)


def test_smoothing_tames_outlier_channels():
    assert int8_error("bert") < int8_error("bert", smooth=False) / 2


def test_a_scale_for_each_channel_helps():
    assert int8_error("convnet") < int8_error("convnet", per_channel=False) / 2


def test_layers_can_be_left_out():
    assert int8_error("convnet", exclude=["c", "d"], ins_names={"convolution"}) == 0


def test_a_percentile_ignores_a_stray_value():
    text = "g (float[N, 16] x) => (float[N, 16] y) { y = MatMul (x, w) }"
    model, x = with_weights(text, {"w": normal(0, 16, 16)}), normal(1, 1000, 16)
    stray = x.copy()
    stray[0] = 300
    errors = []
    for method in "MinMax", "Percentile":
        program = parsed(model)
        options = {"calibrate_method": method, "extra_options": {"percentile": 99.89}}
        migraphx.quantize_int8(program, CPU, [{"x": stray}], **options)
        errors.append(distance(results(program, [{"x": x}]), results(parsed(model), [{"x": x}])))
    assert errors[1] < errors[0] / 10


def test_products_in_branches_and_after_data_dependent_shapes():
    text = """g (float[N, 16] x, bool[N] keep, bool flag) => (float[M, 16] y) {
        some = Compress <axis = 0> (x, keep)
        h = MatMul (some, w)
        y = If (flag) <
            then_branch = yes () => (float[M, 16] a) { a = MatMul (h, w) },
            else_branch = no () => (float[M, 16] b) { big = Mul (h, ten) b = MatMul (big, w) }>
    }"""
    model = with_weights(text, {"w": normal(0, 16, 16), "ten": 10.0})
    inputs = {"x": normal(1, 40, 16), "keep": np.arange(40) % 3 > 0}
    data = [inputs | {"flag": np.array(flag)} for flag in (True, False)]
    program = parsed(model)
    migraphx.quantize_int8(program, CPU, data, exclude=["h"])
    for batch in data:
        assert 1e-3 < distance(results(program, [batch]), results(parsed(model), [batch])) < 2e-2


def test_a_half_model_keeps_its_types():
    text = """g (float16[4, 16] x) => (float16[4, 16] y) {
        narrow = Cast <to = 10> (w)
        y = MatMul (x, narrow)
    }"""
    model = with_weights(text, {"w": normal(0, 16, 16)})
    data, program = [{"x": normal(1, 4, 16).astype(np.float16)}], parsed(model)
    migraphx.quantize_int8(program, CPU, data)
    got = results(program, data)
    assert got.dtype == np.float16
    assert 1e-3 < distance(got, results(parsed(model), data)) < 2e-2


def test_a_failed_calibration_can_be_tried_again():
    program = parsed(convnet())
    with pytest.raises(RuntimeError, match="calibration batch 1: Parameter not found: x"):
        migraphx.quantize_int8(program, CPU, [*images(1), {}])
    with pytest.raises(TypeError, match="an iterable of dicts"):
        migraphx.quantize_int8(program, CPU, images(1)[0])
    migraphx.quantize_int8(program, CPU, images(4))
    assert 0 < distance(results(program, images(2)), results(parsed(convnet()), images(2))) < 3e-2
