import pickle

import pytest
from small_programs import f32

import migraphx
from migraphx import shape

Dim = shape.dynamic_dimension

TYPES = [
    ("bool_type", "bool", 1),
    ("half_type", "half", 2),
    ("float_type", "float", 4),
    ("double_type", "double", 8),
    ("uint8_type", "uint8_t", 1),
    ("int8_type", "int8_t", 1),
    ("uint16_type", "uint16_t", 2),
    ("int16_type", "int16_t", 2),
    ("int32_type", "int32_t", 4),
    ("int64_type", "int64_t", 8),
    ("uint32_type", "uint32_t", 4),
    ("uint64_type", "uint64_t", 8),
    ("fp8e4m3fnuz_type", "migraphx::fp8::fp8e4m3fnuz", 1),
    ("fp8e4m3fn_type", "migraphx::fp8::fp8e4m3fn", 1),
    ("fp8e5m2_type", "migraphx::fp8::fp8e5m2", 1),
    ("bf16_type", "bf16", 2),
    ("fp8e5m2fnuz_type", "migraphx::fp8::fp8e5m2fnuz", 1),
]


@pytest.mark.parametrize(("number", "row"), list(enumerate(TYPES)))
def test_types_have_names_aliases_numbers_and_sizes(number, row):
    name, alias, size = row
    s = shape(type=alias)
    assert s == shape(type=name)
    assert (s.type_string(), int(s.type()), s.type_size()) == (name, number, size)
    assert s.type() is getattr(shape.type_t, name)
    assert str(s.type()) == f"{s.type()}" == f"type_t.{name}"


def test_node_numbers_every_type_as_python_does():
    for member in shape.type_t:
        assert migraphx.op("convert", target_type=member.name).values() == {"target_type": member}


@pytest.mark.parametrize("name", ["float32", "int32", ""])
def test_an_unknown_type_name_is_an_index_error(name):
    with pytest.raises(IndexError, match="Unknown element type"):
        shape(type=name)


def test_the_constructor_takes_keywords_only_and_ignores_unknown_ones():
    assert repr(shape()) == "float_type, {1}, {1}"
    assert shape(lens=[2], colour="red") == f32(2)
    for wrong in ({"lens": 3}, {"lens": [1.5]}, {"lens": [-1]}, {"type": 2}, {"dyn_dims": [1]}):
        with pytest.raises(TypeError):
            shape(**wrong)
    with pytest.raises(TypeError):
        shape("float")


def test_layouts():
    assert f32(2, 3, 4).strides() == [12, 4, 1]
    assert shape(lens=[2, 5, 3, 4], permutation=[0, 2, 3, 1]).strides() == [60, 1, 20, 5]
    assert shape(lens=[2, 3], strides=[6, 2], permutation=[1, 0]).strides() == [6, 2]
    assert shape(lens=[2], strides=[1], dyn_dims=[Dim(1, 4)]).dynamic()
    with pytest.raises(RuntimeError, match="not a permutation"):
        shape(lens=[2, 3], permutation=[0, 0])
    with pytest.raises(RuntimeError, match="as many strides"):
        shape(lens=[2, 3], strides=[1])


@pytest.mark.parametrize(
    ("lens", "strides", "size", "holds"),
    [
        ([2, 3], [3, 1], 24, "packed standard"),
        ([2, 3], [1, 2], 24, "packed transposed"),
        ([2, 3], [6, 2], 44, ""),
        ([2, 3], [0, 1], 12, "broadcasted"),
        ([2, 3], [0, 0], 4, "broadcasted scalar"),
        ([1, 3, 1], [1, 1, 7], 12, "packed standard transposed"),
        ([1], [0], 4, "packed standard broadcasted scalar"),
        ([0, 3], [3, 1], 0, "packed standard"),
    ],
)
def test_bytes_and_layout_predicates(lens, strides, size, holds):
    s = shape(lens=lens, strides=strides)
    predicates = ["packed", "standard", "transposed", "broadcasted", "scalar"]
    assert [name for name in predicates if getattr(s, name)()] == holds.split()
    assert (s.bytes(), s.lens(), s.ndim(), s.dynamic()) == (size, lens, len(lens), False)


def test_a_dynamic_shape():
    s = shape(type="half", dyn_dims=[Dim(1, 4, {2}), Dim(3, 3)])
    assert str(s) == "dynamic, half_type, {[1..4], 3}"
    assert (s.dynamic(), s.ndim(), s.bytes()) == (True, 2, 24)
    assert [(d.min, d.max, d.optimals) for d in s.dyn_dims()] == [(1, 4, {2}), (3, 3, set())]
    assert not any([s.packed(), s.standard(), s.transposed(), s.broadcasted(), s.scalar()])
    for method in (s.lens, s.strides, s.elements, f32(2).dyn_dims):
        with pytest.raises(RuntimeError, match="called on a"):
            method()


def test_dynamic_dimension():
    assert (Dim().min, Dim().max, Dim().is_fixed()) == (0, 0, True)
    assert not Dim(1, 2).is_fixed()
    assert Dim(2, 2, {2}).optimals == set()
    assert Dim(1, 2) != Dim(1, 2)
    with pytest.raises(TypeError):
        Dim(min=1, max=2)


def test_shapes_are_unhashable_values():
    assert f32(2, 3).elements() == 6
    assert f32(2, 3) == f32(2, 3) == pickle.loads(pickle.dumps(f32(2, 3)))
    assert f32(1) != shape(lens=[1], strides=[0])
    assert f32(2) != shape(type="double", lens=[2])
    assert shape(dyn_dims=[Dim(1, 4)]) == shape(dyn_dims=[Dim(1, 4)]) != shape(dyn_dims=[Dim(1, 5)])
    with pytest.raises(TypeError):
        hash(f32(2))
    with pytest.raises(TypeError):
        assert f32(2) == [2]


def test_the_version_is_that_of_the_interface():
    assert migraphx.__version__.startswith("2.16.0.dev+")
