"""A page's code, run as one script, must print what the page says that it prints."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RUNNERS = {
    "python": ("page.py", [sys.executable]),
    "ts": ("page.mts", ["node", ROOT / "node_modules/tsx/dist/cli.mjs"]),
}


def blocks(page, kind):
    text = (ROOT / page).read_text()
    return "".join(re.findall(rf"^```{kind}\n(.*?)^```", text, re.DOTALL | re.MULTILINE))


def output_of(page, language, folder):
    script, runner = RUNNERS[language]
    (folder / script).write_text(blocks(page, language))
    (folder / "node_modules").mkdir()
    (folder / "node_modules/migraphx-ts").symlink_to(ROOT)
    make_model = [sys.executable, ROOT / "tests/packages/make_model.py", folder / "model.onnx"]
    subprocess.run(make_model, check=True)
    env = os.environ | {"PYTHONPATH": str(ROOT / "examples")}
    return subprocess.check_output([*runner, script], cwd=folder, env=env, text=True)


@pytest.mark.parametrize(
    ("page", "language"),
    [("python", "python"), ("node", "ts"), ("scale-out", "python"), ("differences", "python")],
)
def test_page(page, language, tmp_path):
    expected = blocks(f"docs/{page}.md", "text")
    assert expected
    assert output_of(f"docs/{page}.md", language, tmp_path) == expected


@pytest.mark.parametrize(
    ("language", "expected"), [("python", "[[7. 0.]]"), ("ts", "Float32Array(2) [ 7, 0 ]")]
)
def test_readme(language, expected, tmp_path):
    assert output_of("README.md", language, tmp_path).strip() == expected
