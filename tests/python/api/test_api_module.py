import numpy as np
import pytest
from small_programs import build, compiled, doubling, f32, random, run

import migraphx
from migraphx import op, shape


@pytest.fixture
def p():
    return migraphx.program()


@pytest.fixture
def m(p):
    return p.get_main_module()


def test_parameters_and_literals_go_to_the_front_and_literals_are_copied(p, m):
    x = m.add_parameter("x", f32(2))
    data = np.float32([1, 2])
    one = m.add_literal(data)
    data[:] = 0
    total = m.add_instruction(op("add"), [x, one])
    late = m.add_literal(migraphx.generate_argument(f32(1)))
    assert list(m) == [late, one, x, total]
    assert p.get_output_shapes() == [f32(2)]
    assert run(p, x=np.float32([10, 20])).tolist() == [11, 22]


def test_a_large_literal_is_not_overwritten_by_the_next(p, m):
    first, second = random(30_000), random(30_000, seed=1)
    m.add_instruction(op("sub"), [m.add_literal(first), m.add_literal(second)])
    np.testing.assert_array_equal(run(p), first - second)


def test_bad_inputs_raise_at_once(m):
    x, y = m.add_parameter("x", f32(2)), m.add_parameter("y", f32(3))
    with pytest.raises(RuntimeError, match="add"):
        m.add_instruction(op("add"), [x, y])
    for args in (("add", [x, x]), (op("neg"), x), (op("neg"), [1]), (op("neg"), [x], [x])):
        with pytest.raises(TypeError):
            m.add_instruction(*args)
    assert list(m) == [y, x]


def test_returns(p, m):
    x = m.add_parameter("x", f32(1))
    negative = m.add_instruction(op=op("neg"), args=[x], mod_args=[])
    assert m.replace_return([negative]).name() == "@return"
    assert m.replace_return([x, negative]).inputs() == [x, negative]
    assert [it.tolist() for it in p.run({"x": np.float32([2])})] == [[2], [-2]]


def test_an_edit_after_compiling_takes_effect():
    p = doubling(1)
    m = p.get_main_module()
    m.replace_return([m.add_instruction(op("neg"), list(m)[-1].inputs())])
    assert run(p, x=np.float32([2])).tolist() == [-4]


def test_submodules_may_use_their_parents_instructions(p, m):
    x = m.add_parameter("x", f32(2))
    condition = m.add_parameter("c", shape(type="bool", lens=[1]))
    branches = [p.create_module(name) for name in ("neg", "abs")]
    for branch in branches:
        branch.add_return([branch.add_instruction(op(branch.name()), [x])])
    chosen = m.add_instruction(op("if"), [condition], branches)
    m.add_return([m.add_instruction(op("get_tuple_elem", index=0), [chosen])])
    scope = {"migraphx": migraphx}
    exec(p.to_py(), scope)
    assert scope["p"] == p
    compiled(p.sort())
    assert run(p, x=np.float32([1, -2]), c=np.array([True])).tolist() == [-1, 2]
    assert run(p, x=np.float32([1, -2]), c=np.array([False])).tolist() == [1, 2]


@pytest.fixture
def branch(p, m):
    """The one module that both ways of an `if` call. It gives the parameter `x`."""
    x, module = m.add_parameter("x", f32(1)), p.create_module("branch")
    module.add_return([x])
    chosen = m.add_instruction(op("if"), [m.add_literal(np.True_)], [module, module])
    m.add_instruction(op("get_tuple_elem", index=0), [chosen])
    return module


def test_an_edit_to_a_submodule_after_compiling_takes_effect(p, branch):
    assert run(compiled(p), x=np.float32([2])).tolist() == [2]
    (returned,) = branch
    branch.replace_return([branch.add_instruction(op("neg"), returned.inputs())])
    assert run(p, x=np.float32([2])).tolist() == [-2]


def test_cycles_are_refused(p, m, branch):
    with pytest.raises(RuntimeError, match="module branch would call itself"):
        branch.add_instruction(op("if"), [m.add_literal(np.True_)], [m, m])
    branch.replace_return([list(m)[-1]])
    with pytest.raises(RuntimeError, match="depends on its own result"):
        p.sort()


def test_a_module_prints_with_no_header(m, capsys):
    m.add_parameter("x", f32(2))
    assert str(m) == repr(m) == "x = @param:x -> float_type, {2}, {1}\n"
    m.print()
    assert capsys.readouterr().out == f"{m}\n"


def test_instruction_ref(m):
    data = migraphx.argument(random(2, 3).T)
    literal = m.add_literal(data)
    square = m.add_instruction(op("mul"), [literal, literal])
    assert (square.name(), square.op().name(), literal.name()) == ("mul", "mul", "@literal")
    assert square.shape().lens() == [3, 2]
    assert (square.inputs(), literal.outputs()) == ([literal, literal], [square])
    assert literal.get_literal() == data
    assert {literal, square} == set(m)
    assert literal != m.add_literal(data)
    with pytest.raises(RuntimeError, match="not a literal"):
        square.get_literal()


def test_a_scalar_serves_as_a_list_of_one():
    def body(m, s, v):
        joined = m.add_instruction(op("concat", axis=0), [s, v])
        return [joined, m.add_instruction(op("add"), [s, v])]

    p = build({"s": shape(lens=[1], strides=[0]), "v": f32(1)}, body)
    results = p.run({"s": np.float32([1]), "v": np.float32(2)})
    assert [it.tolist() for it in results] == [[1, 2], [3]]


def test_op_values_hold_every_attribute():
    pooling = op("pooling", mode=op.pooling_mode.max, lengths=[3, np.int64(2)], ceil_mode=True)
    values = pooling.values()
    assert pooling.name() == "pooling"
    assert (values["mode"], values["lengths"], values["ceil_mode"]) == (1, [3, 2], True)
    assert values["lp_order"] == 2
    assert op("elu", alpha=0.1).values() == {"alpha": float(np.float32(0.1))}
    assert op("pad", value=-np.inf).values()["value"] == -np.inf
    ranged = op("multibroadcast", out_dyn_dims=[shape.dynamic_dimension(1, 4, {2})])
    assert ranged.values()["out_dyn_dims"] == [{"min": 1, "max": 4, "optimals": [2]}]


def test_op_enums():
    assert [it.name for it in map(op.pooling_mode, range(3))] == ["average", "max", "lpnorm"]
    directions = ["forward", "reverse", "bidirectional"]
    assert [it.name for it in map(op.rnn_direction, range(3))] == directions


def test_op_errors():
    with pytest.raises(RuntimeError, match="Operator not found: plus"):
        op("plus")
    with pytest.raises(RuntimeError, match="No key 'axes' in concat"):
        op("concat", axes=[0])
    with pytest.raises(RuntimeError, match="VISIT_PY: Unsupported data type!"):
        op("concat", axis=None)
