"""Progress reports. Code names its `stage`, and reports each `step` and `milestone`.

A command's `heartbeat` shows the stage and the last step. A Python caller's `progress` gets the
steps and the milestones, inside `listening`.

The heartbeat is a process of its own (`pulse.py`), because PETSc and the compiled kernels hold
Python's lock for as long as they run.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

from ttheta.errors import InputError
from ttheta.plain import plain
from ttheta.runtime import launcher, pulse

QUIET_SECONDS = 3.0


class _Watched:
    """Standard error, which tells the pulse of all that is printed and of what is going on."""

    def __init__(self, pipe: Any, verbose: bool) -> None:
        self._stream, self._pipe, self._verbose = sys.stderr, pipe, verbose
        self._stages: list[str] = []
        self._step = ""
        self.bar = ""  # the unfinished last line

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self.bar = (self.bar + text).rpartition("\n")[2].rpartition("\r")[2]
        self._tell(printed=True)
        return self._stream.write(text)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._stages.append(name)
        self._tell()
        try:
            yield
        finally:
            self._stages.pop()
            self._step = ""  # It belongs to work that is over.
            self._tell()

    def step(self, text: str) -> None:
        self._step = text
        if self._verbose:
            say(text)
        else:
            self._tell()

    def _tell(self, printed: bool = False) -> None:
        status = ": ".join(self._stages) + (f"; last step: {self._step}" if self._step else "")
        # No run fails for its heartbeat, and a logger may keep this stream after the end.
        with suppress(OSError, ValueError):
            self._pipe.write(json.dumps([printed, status, self.bar]).encode() + b"\n")


_watched: _Watched | None = None


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Name the work of this block, as in "finding the sphaleron". Stages nest."""
    with _watched.stage(name) if _watched else nullcontext():
        yield


def step(text: str) -> None:
    """Report a step to the caller. A command shows it with --verbose, or in its heartbeat."""
    if _watched:
        _watched.step(text)
    _send(_listener.get().steps, text)


def milestone(text: str) -> None:
    """Report a partial result to the caller. A command always shows it."""
    _send(_listener.get().milestones, text)


def say(line: str) -> None:
    """Print a line on standard error, above the progress bar if there is one."""
    sys.stderr.write(pulse.above(_watched.bar if _watched else "", line))
    sys.stderr.flush()


@dataclass(frozen=True)
class Listener:
    """The functions that get the steps and the milestones, and whether progress bars show."""

    steps: Callable[[str], object] | None = None
    milestones: Callable[[str], object] | None = None
    bars: bool = False


#: What the public functions take as `progress`. Only the commands pass a Listener.
Progress = bool | Callable[[str], object] | Listener | None
SILENT = Listener()
#: Bars and milestones on standard error, without the steps.
BRIEF = Listener(milestones=say, bars=True)

_listener = ContextVar("listener", default=SILENT)


@contextmanager
def listening(progress: Progress, rank: int) -> Iterator[Listener]:
    """Send the reports of this block to `progress`: a function on any rank, else on rank 0 only."""
    listener = _as_listener(progress)
    if rank > 0 and not callable(progress):
        listener = replace(listener, steps=None, milestones=None)
    token = _listener.set(listener)
    try:
        yield listener
    finally:
        _listener.reset(token)


def _as_listener(progress: Progress) -> Listener:
    if isinstance(progress, Listener):
        return progress
    if callable(progress):
        return Listener(progress, progress)
    if not isinstance(plain(progress), bool | None):
        raise InputError(
            f"progress is True, False or a function that takes a line of text, not {progress!r}"
        )
    return Listener(_show, _show, bars=True) if plain(progress) else SILENT


def _send(receiver: Callable[[str], object] | None, text: str) -> None:
    if receiver:
        with listening(SILENT, 0):  # What the receiver itself reports must not come back to it.
            receiver(" ".join(text.splitlines()))


def _show(line: str) -> None:
    """Print a line above a Python caller's progress bar, which `say` does not know of."""
    from tqdm import tqdm

    tqdm.write(line, file=sys.stderr, nolock=True)


@contextmanager
def heartbeat(name: str, verbose: bool) -> Iterator[None]:
    """Break any silence of rank 0 inside the stage `name`, if someone may be watching."""
    global _watched
    # A launcher hides whether its own output is a terminal.
    watching = verbose or launcher.size() > 1 or (sys.stderr and sys.stderr.isatty())
    if launcher.rank() > 0 or not watching:
        yield
        return
    command = [sys.executable, "-I", "-S", pulse.__file__, str(QUIET_SECONDS)]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "bufsize": 0}
    with subprocess.Popen(command, **pipes) as process:
        _watched = _Watched(process.stdin, verbose)
        try:
            with redirect_stderr(_watched), stage(name):
                yield
        finally:
            _watched = None
            process.kill()
