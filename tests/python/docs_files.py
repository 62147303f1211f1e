"""The files that the reader of each page is taken to have: small models, and data for them."""

import shutil

import numpy as np
import onnx
from docs_pages import ROOT
from quantization.tiny_models import bert, with_weights, write_squad_files
from small_programs import onnx_model, random

CLONE = ["package.json", "node_modules", "bench", "dist", "examples", "scripts"]


def rows_model(name="x"):
    text = f"""g (float[N, 2] {name}) => (float[N, 2] y) {{
        product = MatMul ({name}, w)
        y = Relu (product)
    }}"""
    return with_weights(text, {"w": np.float32([[1, -2], [3, -4]])})


def image_model(name):
    text = f"""g (float[N, 3, H, W] {name}) => (float[N, 4] y) {{
        means = GlobalAveragePool ({name})
        flat = Flatten (means)
        y = MatMul (flat, w)
    }}"""
    return with_weights(text, {"w": random(3, 4)})


def unknown_operators_model():
    model = onnx_model("""g (float[2] x) => (float[2] y) {
        a = com.example.Mystery (x)
        b = com.example.Mystery (a)
        c = com.example.Mystery (b)
        y = ai.onnx.ml.Scaler (c)
    }""")
    model.opset_import.add(domain="com.example", version=1)
    model.opset_import.add(domain="ai.onnx.ml", version=3)
    return model


def field(number, content):
    """A protobuf field that is a small number, or fewer than 128 bytes."""
    if isinstance(content, int):
        return bytes([number << 3, content])
    data = content.encode() if isinstance(content, str) else content
    return bytes([number << 3 | 2, len(data)]) + data


def tf_node(name, op, *inputs, **attributes):
    parts = [field(1, name), field(2, op), *(field(3, it) for it in inputs)]
    parts += [field(5, field(1, key) + field(2, value)) for key, value in attributes.items()]
    return field(1, b"".join(parts))


def write_tf_graphs(folder):
    float_type, string_type, two_long = field(6, 1), field(6, 7), field(7, field(2, field(1, 2)))
    frozen = [
        tf_node("x", "Placeholder", dtype=float_type, shape=two_long),
        tf_node("logits", "Relu", "x"),
    ]
    speech = [
        tf_node("wav", "Placeholder", dtype=string_type),
        tf_node("DecodeWav", "DecodeWav", "wav"),
        tf_node("Mfcc", "Mfcc", "DecodeWav", "DecodeWav:1"),
        tf_node("labels", "Softmax", "Mfcc"),
    ]
    (folder / "frozen.pb").write_bytes(b"".join(frozen))
    (folder / "speech.pb").write_bytes(b"".join(speech))


def write_files_for(page, folder):
    for name in CLONE:
        (folder / name).symlink_to(ROOT / name)
    models = {"model": rows_model(), "my": rows_model()}
    match page:
        case "docs/driver.md":
            models = dict.fromkeys(["model", "resnet50"], image_model("x"))
            np.savez(folder / "in.npz", x=random(1, 3, 1, 1))
        case "docs/onnx.md":
            models = {"model": image_model("input"), "exotic": unknown_operators_model()}
        case "docs/performance.md":
            models = {"model": image_model("input")}
        case "docs/gpu.md":
            models = {"model": bert()}
        case "docs/quantization.md":
            models = {"model": rows_model("input")}
            np.save(folder / "samples.npy", random(8, 1, 2))
        case "docs/tensorflow.md":
            write_tf_graphs(folder)
        case "examples/quantization/bert/README.md":
            shutil.copytree((ROOT / page).parent, folder, dirs_exist_ok=True, ignore=all_but_code)
            write_squad_files(folder)
            models = {}
        case "docs/scale-out.md":
            np.save(folder / "inputs.npy", random(20, 2))
    for name, model in models.items():
        onnx.save(model, folder / f"{name}.onnx")


def all_but_code(_, names):
    """Someone may have run the example in place, and left a real model there."""
    return [name for name in names if not name.endswith(".py")]
