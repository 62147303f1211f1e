"""The programs in examples/quantization, on models that answer with a colour."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnx
import pytest
from PIL import Image
from tiny_models import WORDS, convnet, rounded_nodes, write_squad_files

ROOT = Path(__file__).parents[3]
EXAMPLE = ROOT / "examples/quantization/bert/e2e_migraphx_bert_example.py"
SHORT = ["--ep", "CPU", "--seq_len", "24", "--query_len", "8", "--doc_stride", "6"]


def example(folder, *flags, status=0, **env):
    command = [sys.executable, EXAMPLE, *SHORT, *flags]
    done = subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


SCORES = "Exact match: 66.67\nF1: 88.89\n"


def test_int8_and_fp16_are_saved_and_reused(tmp_path):
    write_squad_files(tmp_path, token_types=True)
    flags = ["--fp16", "--batch", "3", "--save_load", "--token", "tokens.npz"]
    first = example(tmp_path, *flags, "--int8")
    again = example(tmp_path, *flags, "--ort_verbose", ORT_MIGRAPHX_INT8_ENABLE="1")
    assert first.endswith(SCORES) and again.endswith(SCORES)
    assert "Loaded tokens.npz" in again and "Loading model_" in again and "int8_type" in again
    other = example(tmp_path, *flags, "--seq_len", "30", "--no_eval", "--samples", "1")
    assert "Load" not in other and "F1" not in other and "1 questions in 1 windows" in other


def test_the_qdq_route_takes_only_the_adds_ahead_of_a_norm(tmp_path):
    write_squad_files(tmp_path)
    assert example(tmp_path, "--int8", "--ort_quant", "--verbose").endswith(SCORES)
    qdq = onnx.load(tmp_path / "qdq_model.onnx")
    assert rounded_nodes(qdq) == {"q", "k", "v", "logits", "residual"}


def test_version_2_scores_no_answers(tmp_path):
    write_squad_files(tmp_path, unanswerable=True)
    assert example(tmp_path, "--version", "2.0").endswith("Exact match: 75.00\nF1: 91.67\n")
    assert "use --version 2.0" in example(tmp_path, "--data", "squad/dev-v2.0.json", status=1)


def test_a_cased_vocabulary_keeps_capitals(tmp_path):
    write_squad_files(tmp_path, [*WORDS, "It"])
    assert '"answer": "RED"' not in example(tmp_path, "--verbose")
    write_squad_files(tmp_path)
    assert '"answer": "RED"' in example(tmp_path, "--verbose")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(encoding, tmp_path):
    write_squad_files(tmp_path)
    for path in (tmp_path / "squad").iterdir():
        path.write_text(path.read_text("utf-8") + "\n\n", encoding, newline="\r\n")
    assert example(tmp_path).endswith(SCORES)


def test_a_missing_file_is_named(tmp_path):
    assert example(tmp_path, status=1).startswith("error: Cannot read squad")


def test_the_image_example(tmp_path):
    model = convnet()
    for dim in model.graph.input[0].type.tensor_type.shape.dim[2:]:
        dim.dim_value = 16
    onnx.save(model, tmp_path / "model.onnx")
    for seed in range(4):
        pixels = np.random.default_rng(seed).integers(0, 256, (16, 20, 3), np.uint8)
        Image.fromarray(pixels).save(tmp_path / f"{seed}.jpg")
    command = ["node", "--import", "tsx", "examples/quantization/resnet.ts"]
    paths = [tmp_path / "model.onnx", tmp_path]
    assert "int8's best for 2 of 2" in subprocess.check_output(
        [*command, *paths], cwd=ROOT, text=True
    )
