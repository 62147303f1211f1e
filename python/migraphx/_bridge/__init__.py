"""Calls into the Node process that does the work. Each Python process starts one, on first use."""

from __future__ import annotations

import os
import threading
from typing import Any

from .proxy import Proxy
from .session import Session

__all__ = ["Proxy", "call", "call_lending", "call_with_progress"]

_session: Session | None = None
_starting = threading.Lock()


def call(method: str, *args: object) -> Any:
    """Calls a method of `bridge/methods`. Node gets its own copy of each array, and may keep it."""
    return _following().call(method, args)


def call_lending(method: str, *args: object) -> Any:
    """As `call`, with fewer copies, for a method that keeps no array once it has returned."""
    return _current().call(method, args, lend=True)


def call_with_progress(label: str, method: str, *args: object) -> Any:
    """As `call`, with a progress bar if it takes long and someone is watching."""
    from .progress import progress_bar

    with progress_bar(label) as on_progress:
        return _following().call(method, args, on_progress=on_progress)


def _current() -> Session:
    global _session
    with _starting:
        if _session is None or _session.channel.ended:
            _session = Session()
        return _session


def _following() -> Session:
    session = _current()
    session.follow_process()
    return session


def _before_fork() -> None:
    if _session:
        _session.memory.make_results_private()


def _in_forked_child() -> None:
    global _starting
    _starting = threading.Lock()
    if _session:
        _session.channel.disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_in_forked_child)
