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


@pytest.mark.parametrize(
    ("page", "language"),
    [("python", "python"), ("node", "ts"), ("scale-out", "python"), ("differences", "python")],
)
def test_page(page, language, tmp_path):
    text = (ROOT / f"docs/{page}.md").read_text()
    code, output = (
        "".join(re.findall(rf"^```{kind}\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
        for kind in (language, "text")
    )
    script, runner = RUNNERS[language]
    (tmp_path / script).write_text(code)
    (tmp_path / "node_modules").mkdir()
    (tmp_path / "node_modules/migraphx-ts").symlink_to(ROOT)
    make_model = [sys.executable, ROOT / "tests/packages/make_model.py", tmp_path / "model.onnx"]
    subprocess.run(make_model, check=True)

    env = os.environ | {"PYTHONPATH": str(ROOT / "examples")}
    assert output
    assert subprocess.check_output([*runner, script], cwd=tmp_path, env=env, text=True) == output
