import copy
import hashlib
import pickle
import re
import sys

import numpy as np
import pytest
from small_programs import (
    build,
    compiled,
    count_to,
    counting_loop,
    doubling,
    f32,
    parse,
    random,
    run,
)

import migraphx
from migraphx import op, shape

SCALED = """module: "main"
@0 = @literal{0.5, 1, 2} -> float_type, {3}, {1}
v = @param:v -> float_type, {4, 3}, {3, 1}
@2 = multibroadcast[out_lens={4, 3},out_dyn_dims={}](@0) -> float_type, {4, 3}, {0, 1}
@3 = mul(v,@2) -> float_type, {4, 3}, {3, 1}
@4 = @return(@3)

"""


def scaled():
    def body(m, v):
        scale = m.add_literal(np.float32([0.5, 1, 2]))
        spread = m.add_instruction(op("multibroadcast", out_lens=[4, 3]), [scale])
        return m.add_instruction(op("mul"), [v, spread])

    return build({"v": f32(4, 3)}, body)


def rebuilt(p):
    scope = {"migraphx": migraphx}
    exec(p.to_py(), scope)
    return scope["p"]


def test_a_new_program_has_an_empty_main_module():
    p = migraphx.program()
    assert (repr(p), p.get_parameter_names(), p.is_compiled()) == ('module: "main"\n\n', [], False)


def test_printing(capsys):
    p = scaled()
    assert str(p) == repr(p) == SCALED
    assert p.print() is None
    assert capsys.readouterr().out == SCALED + "\n"
    assert "ref::mul" in repr(compiled(p, "ref"))


def test_targets():
    with pytest.raises(RuntimeError, match="fpga"):
        migraphx.get_target("fpga")
    with pytest.raises(TypeError):
        scaled().compile("cpu")
    with pytest.raises(TypeError):
        scaled().compile(migraphx.get_target("cpu"), offload=True)


@pytest.mark.parametrize("target", [None, "ref", "cpu"])
def test_running_compiled_or_not(target):
    p, v = scaled(), random(4, 3)
    if target:
        assert p.compile(migraphx.get_target(target), False, False, False) is None
    assert p.is_compiled() == bool(target)
    results = p.run({"v": v, "unused": v})
    assert [type(it) for it in results] == [migraphx.argument]
    np.testing.assert_array_equal(results[0], v * np.float32([0.5, 1, 2]))


def test_names_and_shapes():
    shapes = {"z": f32(2), "1": f32(3), "__proto__": f32(4)}
    p = build(shapes, lambda m, z, one, last: [last, z])
    assert p.get_parameter_names() == list(shapes)
    assert p.get_parameter_shapes() == shapes
    assert p.get_output_shapes() == [f32(4), f32(2)]
    inputs = {name: random(*s.lens()) for name, s in shapes.items()}
    np.testing.assert_array_equal(p.run(inputs)[0], inputs["__proto__"])
    named = parse("g (float[2] x) => (float[2] b, float[2] a) { a = Neg (x) b = Abs (x) }")
    assert named.get_output_names() == ["b", "a"]


@pytest.mark.parametrize(
    ("params", "kind", "message"),
    [
        ({}, RuntimeError, "Parameter not found: x"),
        (
            {"x": np.zeros((2, 3))},
            RuntimeError,
            "Incorrect shape {double_type, {2, 3}, {3, 1}} for parameter: x"
            " should be: float_type, {2, 3}, {3, 1}",
        ),
        ({"x": random(3, 2)}, RuntimeError, "Incorrect shape {float_type, {3, 2}, {2, 1}}"),
        ({"x": [1, 2]}, TypeError, "parameter x must be an array"),
        ([random(2, 3)], TypeError, "params must be a dict"),
    ],
)
def test_a_bad_input_is_named_and_the_next_run_works(params, kind, message):
    p = doubling(2, 3)
    with pytest.raises(kind, match=re.escape(message)):
        p.run(params)
    np.testing.assert_array_equal(run(p, x=random(2, 3)), 2 * random(2, 3))


@pytest.mark.parametrize("size", [3, 300])
def test_views_of_any_strides_are_inputs(size):
    p, base = doubling(size, size), random(2 * size, 2 * size)
    spread = np.broadcast_to(base[0, :size], (size, size))
    for view in (base[:size, :size].T, base[::2, ::-2], spread, migraphx.argument(base[::2, ::2])):
        np.testing.assert_array_equal(run(p, x=view), 2 * np.asarray(view))


@pytest.mark.parametrize("size", [3, 100_000])
def test_results_outlive_later_runs_and_their_program(size):
    p, x = doubling(size), random(size)
    results = [p.run({"x": x})[0]]
    for _ in range(4):
        results.append(p.run({"x": results[-1]})[0])
    del p
    run(doubling(size), x=x)
    for power, result in enumerate(results, 1):
        np.testing.assert_array_equal(result, x * 2**power)


def test_a_value_that_is_returned_twice_gives_two_results():
    p = compiled(build({"x": f32(50_000)}, lambda m, x: [m.add_instruction(op("neg"), [x])] * 2))
    first, second = map(np.asarray, p.run({"x": random(50_000)}))
    first[:] = 0
    np.testing.assert_array_equal(second, -random(50_000))


def test_run_async_says_why_it_cannot():
    with pytest.raises(RuntimeError, match=r"HIP stream.*WebGPU"):
        doubling(1).run_async({"x": random(1)}, 0, "ihipStream_t")


def test_programs_are_equal_when_they_print_alike():
    assert scaled() == scaled() != compiled(scaled(), "ref")
    for misuse in (hash, lambda p: p == SCALED):
        with pytest.raises(TypeError):
            misuse(scaled())


def test_sort_makes_the_order_of_building_irrelevant():
    def made(names, unary):
        p = migraphx.program()
        m = p.get_main_module()
        inputs = {name: m.add_parameter(name, f32(2)) for name in names}
        terms = {name: m.add_instruction(op(name), [inputs["x"]]) for name in unary}
        m.add_instruction(op("sub"), [terms["abs"], terms["neg"]])
        return p

    a, b = made("xyz", ["abs", "neg", "exp"]), made("zyx", ["exp", "neg", "abs"])
    assert a != b
    assert a.sort() is a
    assert a == b.sort()
    assert b.get_parameter_names() == list("zyx")
    assert run(b, **dict.fromkeys("xyz", np.float32([1, -1]))).tolist() == [2, 0]


def test_sort_leaves_open_axes_open():
    p = parse("g (float[N] x) => (float[N] y) { y = Neg (x) }").sort()
    assert run(compiled(p), x=random(5)).shape == (5,)


def test_to_py_rebuilds_the_program_exactly():
    def body(m, x, odd, ranged):
        special = m.add_literal(np.float32([[np.inf, -0.0], [np.nan, 0.1]]).T)
        big = m.add_literal(np.int64([2**62 + 1]))
        leaky = m.add_instruction(op("leaky_relu", alpha=0.3), [special])
        return [m.add_instruction(op("add"), [x, leaky]), big, odd]

    ranged = shape(dyn_dims=[shape.dynamic_dimension(1, 4, {2})])
    p = build({"x": f32(2, 2), 'a "name"\n': shape(lens=[1], strides=[0]), "r": ranged}, body)
    assert "import" not in p.to_py()
    again = rebuilt(p)
    assert again == p
    assert list(again.get_parameter_shapes().items()) == list(p.get_parameter_shapes().items())
    inputs = {"x": random(2, 2), 'a "name"\n': np.float32(1), "r": random(3)}
    assert [bytes(it) for it in again.run(inputs)] == [bytes(it) for it in p.run(inputs)]


def test_to_py_escapes_names():
    names = ['a"b', "c'\n\\d", "é\U0001f600\u2028\0\x7f"]
    p = build(dict.fromkeys(names, f32(1)), lambda m, *inputs: list(inputs))
    p.create_module(names[2])
    assert p.to_py().isascii()
    assert (rebuilt(p), rebuilt(p).get_parameter_names()) == (p, names)


def test_to_py_generates_large_literals():
    for count, written in [(1023, True), (1024, False)]:
        source = build({}, lambda m, count=count: m.add_literal(random(count))).to_py()
        assert ("create_argument" in source, "generate_argument" in source) == (
            written,
            not written,
        )


def test_to_py_covers_control_flow():
    assert count_to(rebuilt(counting_loop()), 7) == 7


@pytest.mark.parametrize("target", [None, "cpu"])
def test_saving_loading_and_pickling(target, tmp_path):
    p = compiled(scaled(), target) if target else scaled()
    migraphx.save(p, str(tmp_path / "p.mxr"))
    migraphx.save(p, tmp_path / "p.mxr2", format="json")
    for loaded in (
        migraphx.load(str(tmp_path / "p.mxr")),
        migraphx.load(tmp_path / "p.mxr2", "json"),
        migraphx.load_buffer(migraphx.save_buffer(p)),
        pickle.loads(pickle.dumps(p)),
        copy.deepcopy(p),
    ):
        assert (loaded, loaded.is_compiled()) == (p, bool(target))
        assert loaded.run({"v": random(4, 3)}) == p.run({"v": random(4, 3)})
    with pytest.raises(RuntimeError, match="Unknown format: xml"):
        migraphx.save(p, tmp_path / "p", format="xml")


def test_paths_may_have_spaces_and_accents_but_must_be_unicode(tmp_path):
    p, path = scaled(), tmp_path / "mon modèle 模型.mxr"
    migraphx.save(p, path)
    assert migraphx.load(bytes(path)) == p
    with pytest.raises(RuntimeError, match="a name in UTF-8"):
        migraphx.save(p, bytes(tmp_path) + b"/caf\xe9.mxr")
    assert list(tmp_path.iterdir()) == [path]


def test_sizes_past_any_tensor():
    unbounded = shape.dynamic_dimension(1, sys.maxsize)
    built = build({"x": shape(dyn_dims=[unbounded])}, lambda m, x: x)
    parsed = parse(
        "g (float[N] x) => (float[N] y) { y = Abs (x) }", default_dyn_dim_value=unbounded
    )
    for p in (built, parsed):
        assert run(compiled(p), x=np.float32([1, 2, 3])).tolist() == [1, 2, 3]
    with pytest.raises(RuntimeError, match=r"^a shape must be made of sizes below 2\^53"):
        migraphx.generate_argument(f32(2**60))


def test_md5_and_hex():
    data = random(50_000).tobytes()
    assert migraphx.md5(data) == hashlib.md5(data).hexdigest()
    assert migraphx.md5("é") == hashlib.md5("é".encode()).hexdigest()
    assert migraphx.Md5().update(data[:77]).update(data[77:]).hexdigest() == migraphx.md5(data)
    assert migraphx.to_hex_string(np.int16([1, -2])) == "0001fffe"
    assert migraphx.to_hex_string(np.int16([1, -2]), lsb=True) == "0100feff"
    with pytest.raises(RuntimeError, match="takes integers"):
        migraphx.to_hex_string(random(2))
