import ml_dtypes
import numpy as np
import onnx
import pytest
from small_programs import doubling, onnx_model, random

from onnx_migraphx import backend
from onnx_migraphx.backend import MIGraphXBackend

SUBTRACT = onnx_model("g (float[2] b, float[2] a) => (float[2] y) { y = Sub (b, a) }")
A, B = np.float32([1, 2]), np.float32([10, 30])


@pytest.fixture(autouse=True)
def on_cpu(monkeypatch):
    monkeypatch.setattr(MIGraphXBackend, "_device", "CPU")


def test_devices():
    assert backend.get_device() == ("CPU", "GPU")
    assert [backend.supports_device(it) for it in ("CPU", "GPU", "CUDA")] == [True, True, False]
    assert backend.is_compatible(SUBTRACT, "CUDA")
    with pytest.raises(RuntimeError, match="Incompatible device"):
        backend.prepare(SUBTRACT, "CUDA")
    MIGraphXBackend.set_device("CUDA")
    assert not backend.is_compatible(SUBTRACT)


def test_prepare_takes_a_model_its_bytes_a_program_or_a_rep():
    for model in (SUBTRACT, SUBTRACT.SerializeToString()):
        rep = backend.prepare(model)
        assert backend.prepare(rep) is rep
        assert rep.run([B, A])[0].tolist() == rep.run({"a": A, "b": B})[0].tolist() == [9, 28]
    assert backend.run(doubling(2), A)[0].tolist() == [2, 4]
    with pytest.raises(RuntimeError, match="Parameter not found: a"):
        rep.run([B])
    with pytest.raises(onnx.checker.ValidationError):
        backend.prepare(onnx_model("g (float x) => (float y) { y = Neg (z) }"))
    with pytest.raises(NotImplementedError):
        MIGraphXBackend.run_node(SUBTRACT.graph.node[0], [B, A])


def test_get_program_shows_the_last_model_three_ways():
    MIGraphXBackend.set_device("REF")
    backend.prepare(SUBTRACT)
    text = MIGraphXBackend.get_program()
    assert text.index('migraphx.op("sub")') < text.index("= sub(b,a)") < text.index("ref::sub")


def test_results_have_the_ranks_and_types_of_onnx():
    model = onnx_model("g (float x) => (bfloat16 y) { y = Cast <to = 16> (x) }")
    (y,) = backend.run(model, [np.float32(1.5)])
    assert (type(y), y.shape, y.dtype, float(y)) == (np.ndarray, (), ml_dtypes.bfloat16, 1.5)


def test_sequences_and_optionals():
    rep = backend.prepare(
        onnx_model("""g (seq(float[N]) s, optional(seq(float[N])) o)
            => (seq(float[N]) t, optional(seq(float[N])) p)
            { t = Identity (s) p = Identity (o) }""")
    )
    parts = [random(2), random(9000)]
    np.testing.assert_equal(rep.run([parts, None]), [parts, None])
    np.testing.assert_equal(rep.run([[], parts]), [[], parts])
    np.testing.assert_equal(rep.run([parts[:1], []]), [parts[:1], []])
