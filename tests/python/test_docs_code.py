"""Every fenced block of the manual is checked.

A page's `python` blocks run as one script, and so do its `ts` blocks, and its `sh` blocks. A `text`
block right after one of them is what that block must print. A block whose first line is a comment
that names a file is an excerpt of that file. Any other kind of block fails, unless it is a diagram.
"""

import json
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from docs_files import write_files_for
from docs_pages import ROOT, SCRIPT_LANGUAGES, all_blocks, blocks_in

import migraphx

BLOCKS = all_blocks()
DIAGRAMS = ("mermaid", "text diagram")

#: Commands that are left out, by a pattern for each, and why.
NOT_RUN = {
    r"^(pip (install|wheel)|npm (install|pack))\b": "needs the network: see test:packages",
    r"^npm start$": "downloads a model: test_examples.py gives it a stand-in server",
    r"^python export_model\.py$": "downloads a model, and needs PyTorch",
    r" --scheduler ": "needs a cluster on other machines",
    r"^npm test\b|\btests/\S+\.ts\b": "is a test command itself",
}
#: Python that is only compiled: TensorFlow is not a dependency.
NEEDS_TENSORFLOW = "import tensorflow"

END_OF_BLOCK = "-- end of block --"
RUNNERS = {
    "python": ("page.py", [sys.executable], f"print({END_OF_BLOCK!r})"),
    "ts": ("page.mts", ["node", "--import", "tsx"], f"console.log({END_OF_BLOCK!r});"),
    "sh": ("page.sh", ["sh", "-e"], f"echo {END_OF_BLOCK!r}"),
}


def kind_of(block):
    if block.source_file:
        return "excerpt"
    if block.language == "python" and NEEDS_TENSORFLOW in block.code:
        return "tensorflow"
    if block.language in SCRIPT_LANGUAGES:
        return "script"
    if (block.page, block.language) == ("docs/file-formats.md", "json"):
        return "saved file"
    return "diagram" if block.language in DIAGRAMS else None


def blocks_of_kind(kind):
    return [block for block in BLOCKS if kind_of(block) == kind]


def scripts():
    """The blocks of each script, by page and language."""
    grouped = {}
    for block in blocks_of_kind("script"):
        grouped.setdefault((block.page, block.language), []).append(block)
    return grouped


def commands_in(block):
    lines = block.code.replace("\\\n", "").splitlines()
    return [command for line in lines if (command := re.sub(r"(^|\s+)#.*", "", line))]


def is_left_out(command):
    return any(re.search(pattern, command) for pattern in NOT_RUN)


def runnable_code(block):
    if block.language != "sh":
        return block.code
    commands = [command for command in commands_in(block) if not is_left_out(command)]
    # The benchmark would install its peers.
    return "\n".join(commands).replace("npm run bench -- ", "npm run bench -- --alone ")


def environment(folder):
    def ahead_of(name, entry):
        return os.pathsep.join(filter(None, [str(entry), os.environ.get(name)]))

    return os.environ | {
        "PATH": ahead_of("PATH", Path(sys.executable).parent),
        "PYTHONPATH": ahead_of("PYTHONPATH", ROOT / "examples"),
        "MIGRAPHX_CACHE_DIR": str(folder / "cache"),
        # npm would first build again, under the feet of the other tests.
        "npm_config_ignore_scripts": "true",
        "npm_config_update_notifier": "false",
    }


def test_no_block_goes_unchecked():
    assert [str(block) for block in BLOCKS if not kind_of(block)] == []


def test_stray_blocks_would_be_noticed():
    page = "```sh\nls\n```\n\nWords.\n\n```text\nx\n```\n\n1. Step\n   ```\n   y\n   ```\n"
    assert [kind_of(block) for block in blocks_in("new.md", page)] == ["script", None, None]


@pytest.mark.parametrize(("page", "language"), list(scripts()))
def test_script(page, language, tmp_path):
    blocks = scripts()[page, language]
    name, runner, separator = RUNNERS[language]
    write_files_for(page, tmp_path)
    (tmp_path / name).write_text(f"\n{separator}\n".join(map(runnable_code, blocks)), "utf-8")
    done = subprocess.run(
        [*runner, name], cwd=tmp_path, env=environment(tmp_path), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for block, printed in zip(blocks, done.stdout.split(f"{END_OF_BLOCK}\n"), strict=True):
        assert block.output in (None, printed), f"{block} prints:\n{printed}"


def test_typescript_has_the_right_types(tmp_path):
    for (page, language), blocks in scripts().items():
        if language == "ts":
            script = tmp_path / f"{page.replace('/', '-')}.mts"
            script.write_text("".join(block.code for block in blocks), "utf-8")
    options = {
        "paths": {"migraphx-ts": [str(ROOT / "core/index.ts")]},
        "typeRoots": [str(ROOT / "node_modules/@types")],
    }
    config = {
        "extends": str(ROOT / "tsconfig.json"),
        "compilerOptions": options,
        "include": ["*.mts", str(ROOT / "core/**/*.d.ts")],
    }
    (tmp_path / "tsconfig.json").write_text(json.dumps(config))
    tsc = [ROOT / "node_modules/.bin/tsc", "--project", tmp_path]
    done = subprocess.run(tsc, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("block", blocks_of_kind("excerpt"), ids=str)
def test_excerpt(block):
    _, *lines = block.code.splitlines()
    source = (ROOT / block.source_file).read_text("utf-8").splitlines()
    windows = ("\n".join(source[i : i + len(lines)]) for i in range(len(source)))
    assert lines and "\n".join(lines) in map(textwrap.dedent, windows)


def test_what_is_left_out_is_at_least_well_formed():
    shell = [block for block in blocks_of_kind("script") if block.language == "sh"]
    left_out = [it for block in shell for it in commands_in(block) if is_left_out(it)]
    for pattern in NOT_RUN:
        assert any(re.search(pattern, command) for command in left_out), f"{pattern} is unused"
    for path in re.findall(r"\b(?:tests|scripts|examples)/\S+", " ".join(left_out)):
        assert (ROOT / path).exists()
    for block in blocks_of_kind("tensorflow"):
        compile(block.code, str(block), "exec")


def test_the_json_layout_is_that_of_a_saved_file(tmp_path):
    program = migraphx.program()
    program.get_main_module().add_literal(np.float32([1, 2, 3]))
    migraphx.save(program, tmp_path / "saved.json", format="json")
    saved = json.loads((tmp_path / "saved.json").read_text("utf-8"))
    (block,) = blocks_of_kind("saved file")
    shown = json.loads(block.code)
    abridged = {key: shown[key] for key in ("checksum", "manifest")}
    assert list(shown.items()) == list((saved | abridged).items())
