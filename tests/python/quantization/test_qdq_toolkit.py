"""migraphx.quantization, against ONNX's checker and ONNX Runtime."""

import numpy as np
import onnx
import onnxruntime
import pytest
from onnxruntime import quantization as ort
from tiny_models import (
    bert,
    convnet,
    distance,
    images,
    normal,
    parsed,
    results,
    rounded_nodes,
    sentences,
    with_weights,
)

from migraphx import quantization as ours


class Reader(ours.CalibrationDataReader):
    def __init__(self, batches):
        self.batches = iter(batches)

    def get_next(self):
        return next(self.batches, None)


def ranges_of(model, batches, *types, **options):
    calibrator = ours.create_calibrator(model, types, **options)
    calibrator.collect_data(Reader(batches))
    return calibrator.compute_data()


def quantized(model, batches, **options):
    quantizer = ours.QDQQuantizer(model, tensors_range=ranges_of(model, batches), **options)
    return onnx.load_from_string(quantizer.quantize_model().SerializeToString())


@pytest.mark.parametrize(
    ("method", "options", "tolerance"),
    [
        ("MinMax", {}, 1e-6),
        ("MinMax", {"symmetric": True}, 1e-6),
        # Within two bins: ONNX Runtime gives a bin's lower edge, and we give the outer one.
        ("Percentile", {"num_bins": 2048, "percentile": 99.9}, 2 / 2048),
        ("Percentile", {"num_bins": 2048, "percentile": 99.0, "symmetric": False}, 4 / 2048),
        ("Entropy", {}, 1e-6),
        ("Entropy", {"num_bins": 8001, "num_quantized_bins": 255}, 0.03),
    ],
)
def test_ranges_agree_with_onnx_runtime(method, options, tolerance, tmp_path):
    text = "g (float[N, 16] x) => (float[N, 16] y) { y = MatMul (x, w) }"
    path = tmp_path / "model.onnx"
    onnx.save(with_weights(text, {"w": normal(0, 16, 16)}), path)
    x = np.random.default_rng(0).laplace(0.5, 1, (4, 4000, 16)).astype(np.float32)
    batches = [{"x": it} for it in x]
    theirs = ort.create_calibrator(
        path, ["MatMul"], tmp_path / "a.onnx", ort.CalibrationMethod[method], extra_options=options
    )
    theirs.collect_data(Reader(batches))
    wanted = theirs.compute_data()
    got = ranges_of(path, batches, "MatMul", calibrate_method=method, extra_options=options)
    assert set(got) == {"x", "y"}
    for name, values in {"x": x, "y": x @ normal(0, 16, 16)}.items():
        ends, margin = np.ravel(wanted[name].range_value), tolerance * np.abs(values).max()
        np.testing.assert_allclose(got[name].range_value, ends, 0, margin)


SMOOTH = {"SmoothQuant": True, "QDQOpTypePerChannelSupportToAxis": {"MatMul": 1, "Add": -1}}


@pytest.mark.parametrize(
    ("model", "data", "options", "most"),
    [
        (convnet, images, {}, 0.03),
        (convnet, images, {"activation_qType": ort.QuantType.QInt8, "reduce_range": True}, 0.05),
        (
            convnet,
            images,
            {"per_channel": False, "extra_options": {"ActivationSymmetric": True}},
            0.3,
        ),
        (
            bert,
            sentences,
            {"op_types_to_quantize": ["MatMul", "Add"], "extra_options": SMOOTH},
            0.03,
        ),
        (
            bert,
            sentences,
            {"extra_options": {"MatMulConstBOnly": False, "SmoothQuant": True}},
            0.03,
        ),
    ],
)
def test_the_file_is_standard_and_runs_alike_in_onnx_runtime(model, data, options, most):
    qdq = quantized(model(), [*data(12), *data(3, 50)], **options)
    onnx.checker.check_model(qdq, full_check=True)
    got = results(parsed(qdq), data(3, 50))
    assert 1e-3 < distance(got, results(parsed(model()), data(3, 50))) < most
    settings = onnxruntime.SessionOptions()
    settings.add_session_config_entry("session.x64quantprecision", "1")
    session = onnxruntime.InferenceSession(qdq.SerializeToString(), settings)
    theirs = [np.ravel(it) for batch in data(3, 50) for it in session.run(None, batch)]
    assert distance(got, np.concatenate(theirs)) < 2e-3


def test_nodes_are_chosen_and_masks_are_left_alone():
    both = {"op_types_to_quantize": ["MatMul", "Add"]}
    for options, expected in [
        ({}, "q k v logits"),
        (both, "q k v logits biased residual"),
        (both | {"nodes_to_exclude": ["k_node", "biased_node"]}, "q v logits residual"),
        (both | {"op_types_to_exclude": ["MatMul"]}, "biased residual"),
        (both | {"nodes_to_quantize": ["v_node", "scores_node"]}, "v"),
    ]:
        assert rounded_nodes(quantized(bert(), sentences(2), **options)) == set(expected.split())
    assert "scores" not in ranges_of(bert(), sentences(1))


def test_the_worst_layer_comes_first():
    ranges = ranges_of(convnet(), images(4))
    ranges["r"] = (0, 0.5)
    errors = ours.QDQQuantizer(convnet(), tensors_range=ranges).layer_errors(images(2))
    assert errors[0][:2] == ("d_node", "Conv")
    assert errors[0].relative_error > 0.5
    assert 0.03 > errors[1].relative_error >= errors[2].relative_error > 0


def test_external_weights_end_up_in_the_file(tmp_path):
    source, output = tmp_path / "a/model.onnx", tmp_path / "qdq.onnx"
    source.parent.mkdir()
    onnx.save(convnet(), source, save_as_external_data=True, size_threshold=0)
    ours.quantize_static(source, output, images(4))
    got, wanted = parsed(onnx.load(output)), parsed(quantized(convnet(), images(4)))
    assert distance(results(got, images(2)), results(wanted, images(2))) < 1e-3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_saved_table_gives_the_same_model(encoding, tmp_path):
    path, ranges = tmp_path / "table.json", ranges_of(bert(), sentences(2))
    ours.save_calibration_table(ranges, path)
    path.write_text(path.read_text() + "\n\n", encoding, newline="\r\n")
    first, second = (
        ours.QDQQuantizer(bert(), tensors_range=it, extra_options=SMOOTH).model.SerializeToString()
        for it in (ranges, ours.load_calibration_table(path))
    )
    assert first == second


def test_refusals(tmp_path):
    def refused(message, function, *args, **options):
        with pytest.raises((RuntimeError, ValueError), match=message):
            function(*args, **options)

    data, path = images(1), tmp_path / "table.json"
    refused("no node named nope", quantized, convnet(), data, nodes_to_exclude=["nope"])
    refused("needs opset 13, and the model has 11", quantized, convnet(11), data)
    refused("no float32 node", quantized, convnet(), data, op_types_to_quantize=["MatMul"])
    refused("Unknown extra_options", quantized, convnet(), data, extra_options={"Smooth": True})
    refused('no range for "x"', ours.QDQQuantizer(convnet()).quantize_model)
    refused("No data", ranges_of, convnet(), [])
    refused("missing.onnx: no such file", ours.create_calibrator, tmp_path / "missing.onnx")
    path.write_text('{"format": "migraphx-calibration", "version": 2}')
    refused("table.json: it has version 2", ours.load_calibration_table, path)
    path.write_text('{"format": "migraphx-cal')
    refused("cut short", ours.load_calibration_table, path)
    path.write_text('{"größe": 1}', "cp1252")
    refused("not UTF-8", ours.load_calibration_table, path)
