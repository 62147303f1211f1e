"""Models of one node, compared with ONNX Runtime or with ONNX's reference evaluator."""

import numpy as np
import onnx
import onnxruntime
from onnx import helper, numpy_helper
from onnx.reference import ReferenceEvaluator

from onnx_migraphx.backend import MIGraphXBackend

random = np.random.default_rng(0)


def floats(*shape):
    return random.standard_normal(shape).astype(np.float32)


def vector(*values):
    return np.array(values, np.float32)


def i32(*values):
    return np.array(values, np.int32)


def i64(*values):
    return np.array(values, np.int64)


def one_node(op, opset, /, *inputs, outputs=1, **attributes):
    """A model of one node, and its inputs by name.

    `op` may start with `domain::`. None leaves an input out. `outputs` is their number, or a list
    with a name or "" for each.
    """
    domain, _, op_type = op.rpartition("::")
    names = ["" if value is None else f"x{i}" for i, value in enumerate(inputs)]
    feeds = {name: np.asarray(value) for name, value in zip(names, inputs, strict=True) if name}
    results = [f"y{i}" for i in range(outputs)] if isinstance(outputs, int) else outputs
    graph = helper.make_graph(
        [helper.make_node(op_type, names, results, domain=domain, **attributes)],
        f"{op_type}-{opset}",
        [
            helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(x.dtype), x.shape)
            for name, x in feeds.items()
        ],
        [helper.make_empty_tensor_value_info(name) for name in results if name],
    )
    opsets = [helper.make_opsetid("", opset), helper.make_opsetid("com.microsoft", 1)]
    return helper.make_model(graph, opset_imports=opsets, ir_version=10), feeds


def with_constant_inputs(model, feeds):
    """The same model, where every input but the first is an initializer."""
    copy = onnx.ModelProto.FromString(model.SerializeToString())
    constants = list(feeds)[1:]
    copy.graph.initializer.extend(numpy_helper.from_array(feeds[it], it) for it in constants)
    del copy.graph.input[1:]
    return copy, {name: value for name, value in feeds.items() if name not in constants}


def prepare(device, model):
    MIGraphXBackend.set_device(device)
    return MIGraphXBackend.prepare(model.SerializeToString())


def run(device, model, feeds):
    return prepare(device, model).run(feeds)


def run_onnx_runtime(model, feeds):
    return onnxruntime.InferenceSession(model.SerializeToString()).run(None, feeds)


class Case:
    """A model of one node, with the oracle that it must agree with."""

    def __init__(self, op, *inputs, opset=21, oracle="runtime", **attributes):
        self.oracle = oracle
        self.model, self.feeds = one_node(op, opset, *inputs, **attributes)

    def __str__(self):
        return self.model.graph.node[0].op_type

    def run(self, device):
        return run(device, self.model, self.feeds)

    def expected(self):
        if self.oracle == "reference":
            return ReferenceEvaluator(self.model).run(None, self.feeds)
        return run_onnx_runtime(self.model, self.feeds)

    def check(self, device, expected=None):
        for got, wanted in zip(self.run(device), expected or self.expected(), strict=True):
            tolerance = 2e-3 if wanted.dtype == np.float16 else 2e-5
            np.testing.assert_allclose(
                got, wanted, tolerance, tolerance, err_msg=str(self.model.graph.node), strict=True
            )
