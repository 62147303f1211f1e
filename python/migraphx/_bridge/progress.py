"""A progress bar for long calls, on a terminal or in a notebook."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .channel import OnProgress

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_WIDTH = 24


def _someone_is_watching() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


def _line(label: str, seconds: float, done: int, total: int) -> str:
    if total:
        return (
            f"{label} [{'#' * (_WIDTH * done // total):<{_WIDTH}}] {done}/{total} {seconds:.0f} s"
        )
    # With no count to go by, a marker sweeps across.
    marker = " " * (int(seconds / _REDRAW_SECONDS) % (_WIDTH - 2)) + "###"
    return f"{label} [{marker:<{_WIDTH}}] {seconds:.0f} s"


@contextmanager
def progress_bar(label: str) -> Iterator[OnProgress | None]:
    if not _someone_is_watching():
        yield None
        return
    start, finished, counts = time.monotonic(), threading.Event(), [0, 0]

    def update(done: int, total: int) -> None:
        counts[:] = done, total

    def draw() -> None:
        line = ""
        while not finished.wait(_REDRAW_SECONDS if line else _QUIET_SECONDS):
            line = _line(label, time.monotonic() - start, *counts).ljust(len(line))
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)

    drawing = threading.Thread(target=draw, daemon=True)
    drawing.start()
    try:
        yield update
    finally:
        finished.set()
        drawing.join()
