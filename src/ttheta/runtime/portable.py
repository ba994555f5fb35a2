"""Calls that not every operating system offers, each with a fallback."""

import ctypes
import os
from contextlib import suppress
from typing import IO

_ASSUMED_BYTES = 8 * 2**30


def physical_memory() -> int:
    """The machine's memory in bytes, or 8 GiB if that cannot be found out."""
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ImportError):
        import psutil

        return psutil.virtual_memory().total
    return _ASSUMED_BYTES


def lock(file: IO[str]) -> None:
    """Take an exclusive lock on the file, without waiting.

    Raises BlockingIOError if another process holds it, and OSError if there are no locks.
    """
    try:
        import fcntl
    except ImportError:
        raise OSError("this system has no file locks") from None
    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def is_running(process: int) -> bool:
    """Whether a process with this id exists on this machine."""
    if os.name == "nt":  # On Windows, signal 0 means Ctrl-C.
        import psutil

        return psutil.pid_exists(process)
    try:
        os.kill(process, 0)  # Sends nothing, and fails if the process has gone.
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def c_library() -> ctypes.CDLL | None:
    """The C symbols loaded in this process, or None where they are unavailable, as on Windows."""
    with suppress(OSError, TypeError):
        return ctypes.CDLL(None)
    return None
