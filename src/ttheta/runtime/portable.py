"""What not every operating system offers, each with its fallback."""

import ctypes
import os
from contextlib import suppress
from typing import IO

_ASSUMED_BYTES = 8 * 2**30


def physical_memory() -> int:
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ImportError):
        import psutil

        return psutil.virtual_memory().total
    return _ASSUMED_BYTES


def lock(file: IO[str]) -> None:
    """Raises BlockingIOError if another process holds it, and OSError if there are no locks."""
    try:
        import fcntl
    except ImportError:
        raise OSError("this system has no file locks") from None
    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def is_running(process: int) -> bool:
    if os.name == "nt":  # There the signal 0 is Ctrl-C.
        import psutil

        return psutil.pid_exists(process)
    try:
        os.kill(process, 0)  # Sends nothing, and fails if the process has gone.
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def c_library() -> ctypes.CDLL | None:
    """The symbols of this process, which Windows does not offer."""
    with suppress(OSError, TypeError):
        return ctypes.CDLL(None)
    return None
