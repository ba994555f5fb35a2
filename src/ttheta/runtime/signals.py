"""Ctrl-C and SIGTERM end the command at once, after saving what there is to save.

An exception would have to unwind through PETSc's collective calls, where ranks wait for each other.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from ttheta.runtime import launcher

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_last_steps: list[Callable[[], str]] = []


@contextmanager
def stop_on_signals() -> Iterator[None]:
    earlier = [signal.signal(number, _stop) for number in _SIGNALS]
    try:
        yield
    finally:
        for number, handler in zip(_SIGNALS, earlier, strict=True):
            signal.signal(number, handler or signal.SIG_DFL)


@contextmanager
def before_stopping(step: Callable[[], str]) -> Iterator[None]:
    """If a signal stops the command inside this block, run `step` on rank 0 and show its words."""
    _last_steps.append(step)
    try:
        yield
    finally:
        _last_steps.remove(step)


def take_back() -> None:
    """PETSc reports a request to stop, a closed pipe and a hang-up under nohup as crashes."""
    if threading.current_thread() is threading.main_thread():
        unix = (getattr(signal, name) for name in ("SIGPIPE", "SIGHUP") if hasattr(signal, name))
        for number in (*_SIGNALS, *unix):
            if (handler := signal.getsignal(number)) is not None:
                signal.signal(number, handler)


def _stop(number: int, _: FrameType | None) -> None:
    for other in _SIGNALS:
        signal.signal(other, signal.SIG_IGN)
    if launcher.rank() > 0:
        # Work on for a moment: rank 0 may be waiting for this rank, and cannot save until then.
        threading.Timer(3.0, os._exit, [128 + number]).start()
        return
    try:
        notes = [f"stopped by {signal.Signals(number).name}", *(step() for step in _last_steps)]
        os.write(2, f"\nttheta: {'; '.join(notes)}\n".encode())
    finally:
        os._exit(128 + number)
