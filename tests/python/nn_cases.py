"""Models of one node, compared with ONNX Runtime or with ONNX's reference evaluator."""

import numpy as np
import onnxruntime
from onnx import helper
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


class Case:
    """`outputs` is their number, or a list with a name or "" for each."""

    def __init__(self, op, *inputs, outputs=1, opset=21, oracle="runtime", **attributes):
        domain, _, self.op = op.rpartition("::")
        self.oracle = oracle
        names = ["" if value is None else f"in{i}" for i, value in enumerate(inputs)]
        self.feeds = {name: np.asarray(x) for name, x in zip(names, inputs, strict=True) if name}
        results = [f"out{i}" for i in range(outputs)] if isinstance(outputs, int) else outputs
        graph = helper.make_graph(
            [helper.make_node(self.op, names, results, domain=domain, **attributes)],
            self.op,
            [
                helper.make_tensor_value_info(n, helper.np_dtype_to_tensor_dtype(x.dtype), x.shape)
                for n, x in self.feeds.items()
            ],
            [helper.make_empty_tensor_value_info(name) for name in results if name],
        )
        imports = [helper.make_opsetid("", opset), helper.make_opsetid("com.microsoft", 1)]
        self.model = helper.make_model(graph, opset_imports=imports, ir_version=10)

    def __str__(self):
        return self.op

    def run(self, device):
        MIGraphXBackend.set_device(device)
        prepared = MIGraphXBackend.prepare(self.model.SerializeToString())
        return prepared.run(list(self.feeds.values()))

    def expected(self):
        if self.oracle == "reference":
            return ReferenceEvaluator(self.model).run(None, self.feeds)
        return onnxruntime.InferenceSession(self.model.SerializeToString()).run(None, self.feeds)

    def check(self, device, expected=None):
        for got, wanted in zip(self.run(device), expected or self.expected(), strict=True):
            tolerance = 2e-3 if wanted.dtype == np.float16 else 2e-5
            np.testing.assert_allclose(
                got, wanted, tolerance, tolerance, err_msg=str(self.model.graph.node), strict=True
            )
