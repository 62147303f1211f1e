"""The programs in examples/, and `npm start`."""

import os
import re
import signal
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import onnx
import pytest
from PIL import Image
from small_programs import compiled, onnx_model, parse, random

ROOT = Path(__file__).parents[2]
TSX = ["node", "--import", "tsx"]
SQUARE = "g (float[N, 3] x) => (float[N, 3] y) { y = Mul (x, x) }"


def output_of(*command, status=0, **env):
    env = os.environ | {name: str(value) for name, value in env.items()}
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def test_adding():
    assert output_of(*TSX, "examples/add-literals.ts") == "1 + 2 = 3\n"
    assert output_of(*TSX, "examples/add-parameter.ts") == "4 + 2 = 6\n"


def test_convolution():
    shape, values, verdict = output_of(*TSX, "examples/convolution.ts").splitlines()
    images = np.pad(np.sin(np.arange(96)).reshape(2, 3, 4, 4), [(0, 0), (0, 0), (1, 1), (1, 1)])
    windows = np.lib.stride_tricks.sliding_window_view(images, (3, 3), (2, 3))[:, :, ::2, ::2]
    expected = np.einsum("nchwij,fcij->nfhw", windows, np.cos(np.arange(81)).reshape(3, 3, 3, 3))
    np.testing.assert_allclose(np.array(values.split(", "), float), expected.ravel(), atol=1e-4)
    assert shape == "float_type, {2, 3, 2, 2}, {12, 4, 2, 1}"
    assert verdict == "It matches the reference."


@pytest.mark.parametrize(
    "command", [[*TSX, "examples/classify.ts"], [sys.executable, "examples/classify.py"]]
)
def test_classifying(command, tmp_path):
    model, photo, labels = (tmp_path / name for name in ("m.onnx", "p.jpg", "labels.txt"))
    colours = """g (float[N, 3, 8, 8] x) => (float[N, 3] y) {
        means = GlobalAveragePool (x)
        y = Flatten (means)
    }"""
    onnx.save(onnx_model(colours), model)
    image = Image.new("RGB", (96, 32), "red")  # only the green centre is to be looked at
    image.paste((0, 255, 0), (32, 0, 64, 32))
    image.save(photo, quality=100, subsampling=0)
    for encoding, newline in [("utf-8-sig", "\r"), ("utf-16", "\r\n")]:
        labels.write_text("rosé\ngreen\nblue\n", encoding, newline=newline)
        ranked = [line.split() for line in output_of(*command, model, photo, labels).splitlines()]
        assert [label for _, label in ranked] == ["green", "blue", "rosé"]
        assert float(ranked[0][0]) == pytest.approx((1 - 0.456) / 0.224, abs=0.2)
    labels.write_text("rosé\n", "cp1252")
    assert "save it as UTF-8" in output_of(*command, model, photo, labels, status=1)


def test_dask_from_the_command_line(tmp_path):
    model, inputs, outputs = (tmp_path / name for name in ("m.onnx", "in.npy", "out.npy"))
    onnx.save(onnx_model(SQUARE), model)
    np.save(inputs, random(21, 3))
    output_of(sys.executable, "examples/dask_inference.py", model, inputs, outputs, "--workers=1")
    np.testing.assert_array_equal(np.load(outputs), random(21, 3) ** 2)


def test_dask_loses_no_result_when_a_worker_is_killed(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.delenv("MIGRAPHX_NUM_THREADS", raising=False)
    from dask_inference import Client, cpu_count, infer, local_cluster

    inputs, results = random(60, 2, 3), []
    with local_cluster(2) as cluster, Client(cluster.scheduler_address) as client:
        for (result,) in infer(client, compiled(parse(SQUARE)), ({"x": x} for x in inputs)):
            results.append(result)
            if len(results) == 20:
                shares = client.run(lambda: os.environ["MIGRAPHX_NUM_THREADS"])
                os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
    np.testing.assert_array_equal(results, inputs**2)
    assert list(shares.values()) == [str(max(cpu_count() // 2, 1))] * 2


def test_start_runs_your_model(tmp_path):
    onnx.save(onnx_model(SQUARE), tmp_path / "mine.onnx")
    out = output_of(*TSX, "scripts/start.ts", "mine.onnx", INIT_CWD=tmp_path)
    assert "Output y: float_type, {1, 3}, {3, 1}: 0.191406, 0.5625, 0.0351563" in out
    error = output_of(*TSX, "scripts/start.ts", "missing.onnx", status=1, INIT_CWD=tmp_path)
    assert "missing.onnx" in error
    assert len(error.splitlines()) == 1


@pytest.fixture
def hub():
    """A stand-in for Hugging Face. It serves `files`, and cuts any other download short."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests += 1
            body = server.files.get(self.path.partition("/resolve/main/")[2])
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)) if body else "1000")
            self.end_headers()
            self.wfile.write(body or b"only the start")

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests = {}, 0
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


def start_with(hub, cache):
    endpoint = f"http://127.0.0.1:{hub.server_port}"
    return output_of(*TSX, "scripts/start.ts", HF_ENDPOINT=endpoint, XDG_CACHE_HOME=cache)


def test_start_runs_a_small_network_when_the_download_fails(hub, tmp_path):
    out = start_with(hub, tmp_path)
    assert "offline" in out
    probabilities = re.search(r"Output .*\}: (.*)", out)[1].split(", ")
    assert sum(map(float, probabilities)) == pytest.approx(1, abs=1e-4)
    assert not list(tmp_path.rglob("model.onnx*"))


def test_start_downloads_once_and_pairs_sentences(hub, tmp_path):
    from tokenizers import Tokenizer, models, pre_tokenizers

    topics = {"cat": 1, "kitten": 1, "Shares": 2, "stock": 2, "bread": 3, "loaf": 3}
    vocabulary = {word: i for i, word in enumerate(["[UNK]", *topics])}
    tokenizer = Tokenizer(models.WordPiece(vocabulary, unk_token="[UNK]"))
    tokenizer.pre_tokenizer = pre_tokenizers.BertPreTokenizer()
    model = onnx_model(
        "g (int64[B, T] input_ids) => (float[B, T, 4] y) { y = Gather (w, input_ids) }"
    )
    table = np.float32([np.zeros(4), *np.eye(4)[list(topics.values())]])
    model.graph.initializer.append(onnx.numpy_helper.from_array(table, "w"))
    hub.files = {
        "onnx/model.onnx": model.SerializeToString(),
        "tokenizer.json": tokenizer.to_str().encode(),
        "tokenizer_config.json": b"{}",
    }
    for _ in range(2):
        assert re.search(r"The cat .* 1\.00  A kitten", start_with(hub, tmp_path))
        assert hub.requests == 3
