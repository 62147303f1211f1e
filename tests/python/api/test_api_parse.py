"""How `parse_onnx` passes on its options. What they mean is tested with the importer."""

import numpy as np
import onnx
import pytest
from small_programs import compiled, f32, onnx_model, parse, random, run

import migraphx
from migraphx import shape

Dim = shape.dynamic_dimension
OPEN = "g (float[batch, 3, width] x) => (float[batch, 3, width] y) { y = Relu (x) }"
UNKNOWN = "g (float[2] x) => (float[2] y) { y = Frobnicate (x) }"


@pytest.fixture
def path(tmp_path):
    onnx.save(onnx_model(OPEN), tmp_path / "open.onnx")
    return tmp_path / "open.onnx"


@pytest.mark.parametrize(
    ("args", "expected"),
    [
        ((), "float_type, {1, 3, 1}, {3, 1, 1}"),
        ((2,), "float_type, {2, 3, 2}, {6, 2, 1}"),
        ((0, Dim(1, 4)), "dynamic, float_type, {[1..4], 3, [1..4]}"),
        ((0, Dim(1, 1), {"width": Dim(5, 5)}), "float_type, {1, 3, 5}, {15, 5, 1}"),
        ((0, Dim(1, 1), {}, {"x": [4, 3, 2], "other": [1]}), "float_type, {4, 3, 2}, {6, 2, 1}"),
        ((0, Dim(1, 1), {}, {"x": []}), "float_type, {1}, {0}"),
        ((0, Dim(1, 1), {}, {}, {"x": [Dim(2, 3)]}), "dynamic, float_type, {[2..3]}"),
    ],
)
def test_shape_options_in_their_positions(path, args, expected):
    assert str(migraphx.parse_onnx(str(path), *args).get_parameter_shapes()["x"]) == expected


def test_the_buffer_form_has_positions_of_its_own(path):
    p = migraphx.parse_onnx_buffer(path.read_bytes(), 0, Dim(1, 1), {"x": [4, 3, 2]})
    assert p.get_output_shapes() == [f32(4, 3, 2)]


def test_an_open_axis_takes_any_length(path):
    p = compiled(migraphx.parse_onnx(filename=path))
    for x in (random(2, 3, 7), random(1, 3, 0)):
        np.testing.assert_array_equal(run(p, x=x), np.maximum(x, 0), strict=True)


def test_options_that_conflict_or_have_the_wrong_type(path):
    with pytest.raises(RuntimeError):
        migraphx.parse_onnx(path, map_input_dims={"x": [1]}, map_dyn_input_dims={"x": [Dim(1, 2)]})
    with pytest.raises(RuntimeError):
        migraphx.parse_onnx(path, 2, Dim(1, 4))
    for wrong in ({"map_input_dims": {"x": 3}}, {"dim_params": {"batch": "2"}}, {"batch": 1}):
        with pytest.raises(TypeError):
            migraphx.parse_onnx(path, **wrong)


def test_a_missing_or_truncated_file_is_named(path):
    path.write_bytes(path.read_bytes()[:40])
    for bad in (path, path.with_name("missing.onnx")):
        with pytest.raises(RuntimeError, match=f"PARSE_FROM: Failed reading onnx file: {bad}"):
            migraphx.parse_onnx(str(bad))
    with pytest.raises(RuntimeError, match="Failed reading onnx file"):
        migraphx.parse_onnx_buffer(path.read_bytes())


def test_unknown_operators(capsys):
    with pytest.raises(RuntimeError, match="Unknown operator: Frobnicate"):
        parse(UNKNOWN)
    assert "unknown:Frobnicate" in repr(parse(UNKNOWN, skip_unknown_operators=True))
    names = migraphx.get_onnx_operators()
    assert names == sorted(names)
    assert "Conv" in names


def test_external_data_and_a_change_of_folder(tmp_path, monkeypatch):
    model = onnx_model("g (float[500] x) => (float[500] y) { y = Add (x, w) }")
    model.graph.initializer.append(onnx.numpy_helper.from_array(random(500), "w"))
    onnx.save(model, tmp_path / "m.onnx", save_as_external_data=True, location="weights")
    data = (tmp_path / "m.onnx").read_bytes()
    from_buffer = migraphx.parse_onnx_buffer(data, external_data_path=str(tmp_path))
    monkeypatch.chdir(tmp_path)
    for p in (from_buffer, migraphx.parse_onnx("m.onnx")):
        np.testing.assert_array_equal(run(p, x=random(500)), 2 * random(500))
