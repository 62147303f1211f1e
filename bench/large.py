"""Runs a model with 3 GiB of external weights twice over, so that one process holds over 4 GiB.

It needs about 7 GB of memory and 3 GB in the temporary folder, which is why it is not a test.
"""

import tempfile
from pathlib import Path

import numpy as np
import onnx
from onnx import TensorProto, helper

import migraphx

LAYERS, WIDTH = 48, 4096


def write_model(folder: Path) -> Path:
    """Each layer rotates its input by one more place than the last."""
    nodes, weights = [], []
    with (folder / "weights.bin").open("wb") as file:
        for layer in range(LAYERS):
            rotation = np.zeros((WIDTH, WIDTH), np.float32)
            rotation[np.arange(WIDTH), (np.arange(WIDTH) + layer) % WIDTH] = 1
            tensor = TensorProto(name=f"w{layer}", dims=rotation.shape, data_type=TensorProto.FLOAT)
            tensor.data_location = TensorProto.EXTERNAL
            place = {"location": "weights.bin", "offset": file.tell(), "length": rotation.nbytes}
            for key, value in place.items():
                tensor.external_data.add(key=key, value=str(value))
            file.write(rotation.data)
            weights.append(tensor)
            nodes.append(helper.make_node("MatMul", [f"x{layer}", tensor.name], [f"x{layer + 1}"]))
    x, y = (
        helper.make_tensor_value_info(f"x{n}", TensorProto.FLOAT, [7, WIDTH]) for n in (0, LAYERS)
    )
    onnx.save(
        helper.make_model(helper.make_graph(nodes, "g", [x], [y], weights)), folder / "m.onnx"
    )
    return folder / "m.onnx"


def main() -> None:
    x = np.random.default_rng(0).standard_normal((7, WIDTH), np.float32)
    with tempfile.TemporaryDirectory() as folder:
        model = write_model(Path(folder))
        programs = [migraphx.parse_onnx(model) for _ in range(2)]
        for program in programs:
            program.compile(migraphx.get_target("cpu"))
    for program in programs:
        (y,) = program.run({"x0": x})
        np.testing.assert_array_equal(np.array(y), np.roll(x, sum(range(LAYERS)), axis=1))
    print("Both programs are right")


if __name__ == "__main__":
    main()
