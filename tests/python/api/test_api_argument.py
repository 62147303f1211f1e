import array
import gc
import pickle
import struct

import ml_dtypes
import numpy as np
import pytest
from small_programs import build, compiled, doubling, f32, random

import migraphx
from migraphx import argument, shape

NUMPY_TYPES = ["?", "e", "f", "d", "B", "b", "H", "h", "i", "l", "q", "I", "L", "Q"]
FLOAT8_TYPES = [f"float8_{form}" for form in ("e4m3fn", "e4m3fnuz", "e5m2", "e5m2fnuz")]
OTHER_TYPES = ["bfloat16", *FLOAT8_TYPES, "float4_e2m1fn", "int4", "int2"]


class OnlyDLPack:
    """A tensor of another library: it has no buffer, and no `__array__`."""

    def __init__(self, data):
        self.__dlpack__, self.__dlpack_device__ = data.__dlpack__, data.__dlpack_device__


def test_it_wraps_a_buffer_without_copying():
    data = np.arange(6, dtype=np.float32).reshape(2, 3)
    arg = argument(data)
    assert (arg.get_shape(), arg.data_ptr()) == (f32(2, 3), data.ctypes.data)
    np.asarray(arg)[0, 0] = 7
    np.array(arg)[0, 1] = 9
    assert data[0].tolist() == [7, 1, 2]
    assert argument(memoryview(b"ab")).tolist() == [97, 98]
    assert argument(array.array("i", [1, 2])).get_shape() == shape(type="int32_t", lens=[2])


def test_strides_are_kept_and_lists_are_flat_and_row_major():
    data = np.arange(12, dtype=np.int32).reshape(3, 4)
    for view, strides in [(data.T, [1, 4]), (data[::2, 1:3], [8, 1]), (data[::-1], [4, 1])]:
        arg = argument(view)
        assert (arg.get_shape().strides(), arg.tolist()) == (strides, view.ravel().tolist())
        assert memoryview(arg).tolist() == view.tolist()
    assert repr(argument(np.array([True, False])).tolist()) == "[1, 0]"


def test_it_exports_a_real_buffer():
    (result,) = doubling(2, 2).run({"x": np.float32([[1, 2], [3, 4]])})
    view = memoryview(result)
    assert (view.format, view.shape, view.strides, view.readonly) == ("f", (2, 2), (8, 4), False)
    assert struct.unpack_from("2f", result, 8) == (6, 8)
    np.testing.assert_array_equal(result, [[2, 4], [6, 8]])
    del result
    gc.collect()
    assert view.tolist() == [[2, 4], [6, 8]]


def test_a_scalar_has_one_axis_and_no_stride():
    arg = argument(np.array(2.5, np.float32))
    assert arg.get_shape() == shape(lens=[1], strides=[0]) != argument(random(1)).get_shape()
    assert np.array(arg).shape == memoryview(arg).shape == (1,)


@pytest.mark.parametrize("dtype", NUMPY_TYPES + [getattr(ml_dtypes, it) for it in OTHER_TYPES])
@pytest.mark.parametrize("count", [0, 4, 40_000])
def test_every_type_crosses_the_bridge_both_ways(dtype, count):
    signed = np.dtype(dtype).kind not in "ub"
    data = np.resize([-2, -1, 0, 1] if signed else [1, 0, 1, 1], count).astype(dtype)
    widen = migraphx.op("convert", target_type=shape.type_t.double_type)
    p = build({"x": argument(data).get_shape()}, lambda m, x: [x, m.add_instruction(widen, [x])])
    same, wide = map(np.asarray, p.run({"x": data}))
    assert (same.dtype, same.tobytes()) == (data.dtype, data.tobytes())
    np.testing.assert_array_equal(wide, data.astype(np.float64))


@pytest.mark.parametrize("dtype", [">f4", "c8", "U2", "O"])
def test_other_formats_are_refused(dtype):
    with pytest.raises(RuntimeError, match="MIGRAPHX PYTHON: Unsupported data type"):
        argument(np.zeros(2, dtype))


def test_text_and_equality():
    data = np.float32([[1, 1 / 3], [1e-7, 12345678]])
    assert str(argument(data)) == repr(argument(data)) == "1, 0.333333, 1e-07, 1.23457e+07"
    assert argument(data) == argument(data.copy())
    assert argument(data) != argument(data + 1)
    assert argument(data) != argument(np.asfortranarray(data))
    for misuse in (hash, lambda arg: arg == 1, lambda _: argument([1, 2])):
        with pytest.raises(TypeError):
            misuse(argument(data))


def xorshf96(seed):
    a, b, c, mask = 123456789, 362436069, 521288629 ^ seed, 2**64 - 1
    while True:
        a ^= a << 16 & mask
        a ^= a >> 5
        a ^= a << 1 & mask
        a, b, c = b, c, a ^ b ^ c
        yield c


@pytest.mark.parametrize("seed", [0, 7, 2**63 + 5])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("float", lambda r: r % 32 / 16 - 1),
        ("half", lambda r: r % 32 / 16 - 1),
        ("bool", lambda r: r % 2),
        ("uint8_t", lambda r: r % 2**5),
        ("int32_t", lambda r: 2**19 - r % 2**20),
        ("uint64_t", lambda r: r % 2**40),
        ("int64_t", lambda r: 2**39 - r % 2**40),
    ],
)
def test_generate_argument_gives_the_numbers_of_migraphx(name, value, seed):
    draws = xorshf96(seed)
    generated = migraphx.generate_argument(shape(type=name, lens=[200]), seed)
    assert generated.tolist() == [value(next(draws)) for _ in range(200)]


def test_generate_argument_fills_memory_in_order():
    first = [0.4375, 0.75, 0.1875, 0.25, 0.25, 0.9375]
    assert migraphx.generate_argument(f32(6)).tolist() == first
    transposed = migraphx.generate_argument(s=shape(lens=[2, 3], strides=[1, 2]), seed=0)
    assert np.asarray(transposed).T.ravel().tolist() == first


def test_fill_and_create():
    assert migraphx.fill_argument(f32(2), True).tolist() == [1, 1]
    assert migraphx.fill_argument(f32(1), -np.inf).tolist() == [-np.inf]
    assert migraphx.fill_argument(shape(type="int64_t"), 2**62 + 1).tolist() == [2**62 + 1]
    transposed = shape(type="int8_t", lens=[2, 2], strides=[1, 2])
    made = migraphx.create_argument(transposed, [1, 2.0, 3, 4])
    assert (made.get_shape(), made.tolist()) == (transposed, [1, 2, 3, 4])
    exact = [1, 2**64 - 1]
    assert migraphx.create_argument(shape(type="uint64_t", lens=[2]), exact).tolist() == exact
    with pytest.raises(RuntimeError, match="Values and shape elements do not match"):
        migraphx.create_argument(f32(3), [1, 2])
    with pytest.raises(TypeError):
        migraphx.create_argument(f32(1), ["1"])
    with pytest.raises(RuntimeError, match="static shape"):
        migraphx.fill_argument(shape(dyn_dims=[shape.dynamic_dimension(1, 2)]), 0)


def test_argument_from_pointer_views_host_memory():
    data = random(2, 3)
    arg = migraphx.argument_from_pointer(shape(lens=[3, 2], strides=[1, 3]), data.ctypes.data)
    data[0, 1] = 5
    np.testing.assert_array_equal(doubling(3, 2).run({"x": arg})[0], 2 * data.T)
    with pytest.raises(RuntimeError, match="null address"):
        migraphx.argument_from_pointer(f32(2), 0)


def test_dlpack_in_and_out():
    data = random(200, 300)
    (result,) = doubling(300, 200).run({"x": OnlyDLPack(data.T)})
    exported = np.from_dlpack(result)
    assert exported.ctypes.data == result.data_ptr()
    np.testing.assert_array_equal(exported, 2 * data.T)


@pytest.mark.parametrize("data", [random(3, 4).T, random(4, 4)[::2], np.array(3), random(0, 2)])
def test_saving_and_pickling_keep_the_values(data, tmp_path):
    arg = argument(data)
    assert pickle.loads(pickle.dumps(arg)) == arg
    argument.save(arg, tmp_path / "arg.msgpack")
    np.testing.assert_array_equal(argument.load(str(tmp_path / "arg.msgpack")), arg, strict=True)


def test_a_tuple_result():
    pair = migraphx.op("make_tuple")
    p = compiled(build({"x": f32(2)}, lambda m, x: m.add_instruction(pair, [x, x])))
    (result,) = p.run({"x": np.float32([1, 2])})
    assert result.get_shape().type_string() == "tuple_type"
    assert [part.tolist() for part in result.get_sub_objects()] == [[1, 2], [1, 2]]
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(RuntimeError, match="get_sub_objects"):
        np.array(result)
    with pytest.raises((RuntimeError, ValueError)):
        memoryview(result)
