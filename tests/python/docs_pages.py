"""The manual's pages, taken apart into their fenced blocks."""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
SCRIPT_LANGUAGES = ("python", "ts", "sh")

FENCE = re.compile(r"^ *(`{3,}|~{3,})([^\n]*)\n(.*?)^ *\1 *$", re.DOTALL | re.MULTILINE)
SOURCE_HEADING = re.compile(r"(?://|#) (\S+/\S+\.\w+)\n")
PRINTS_COMMENT = re.compile(r"(?://|#) prints (.*\n)")


@dataclass
class Block:
    page: str
    line: int
    language: str
    code: str
    #: What it is said to print: by a `text` block right after it, or by comments that say `prints`.
    output: str | None = None

    @property
    def source_file(self):
        """An excerpt names its file in a comment on its first line."""
        heading = SOURCE_HEADING.match(self.code)
        return heading and heading[1]

    def __str__(self):
        return f"{self.page}:{self.line}"


def blocks_in(page, text):
    blocks, previous_end = [], 0
    for fence in FENCE.finditer(text):
        language, code = fence[2].strip(), textwrap.dedent(fence[3])
        follows_script = (
            blocks
            and blocks[-1].language in SCRIPT_LANGUAGES
            and blocks[-1].output is None
            and not text[previous_end : fence.start()].strip()
        )
        if language == "text" and follows_script:
            blocks[-1].output = code
        else:
            line = text.count("\n", 0, fence.start()) + 1
            output = "".join(PRINTS_COMMENT.findall(code)) or None
            blocks.append(Block(page, line, language, code, output))
        previous_end = fence.end()
    return blocks


def all_blocks():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")]
    return [
        block
        for page in sorted(pages)
        for block in blocks_in(page.relative_to(ROOT).as_posix(), page.read_text("utf-8"))
    ]
