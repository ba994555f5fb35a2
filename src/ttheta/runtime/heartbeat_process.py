"""The process that prints a command's status after a few seconds without output.

It reads the status from a pipe that `progress.py` writes, and ends when the command does. It runs
as a standalone script, and so imports only from the standard library.
"""

import json
import os
import queue
import signal
import sys
import threading
import time
from contextlib import suppress


def line_above_bar(bar: str, line: str) -> str:
    """What to print so that `line` takes the place of a progress bar, which moves down."""
    return f"\r{line.ljust(len(bar))}\n{bar}" if bar else f"{line}\n"


def _read_messages(messages: queue.SimpleQueue[bytes]) -> None:
    """Copy lines from standard input to the queue, and end the process when the pipe closes.

    This runs in a thread, since not every system can wait for a pipe with a timeout.
    """
    for line in sys.stdin.buffer:
        if line.endswith(b"\n"):
            messages.put(line)
    os._exit(0)


def _print_when_quiet(quiet_seconds: float) -> None:
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_messages, args=[messages], daemon=True).start()
    start = last_print = time.monotonic()
    status = bar = ""
    while True:
        wait = last_print + quiet_seconds - time.monotonic()
        if wait <= 0:
            last_print = time.monotonic()
            minutes, seconds = divmod(round(last_print - start), 60)
            sys.stderr.write(line_above_bar(bar, f"[{minutes}:{seconds:02}] {status}"))
            sys.stderr.flush()
            continue
        with suppress(queue.Empty):
            printed, status, bar = json.loads(messages.get(timeout=wait))
            if printed:
                last_print = time.monotonic()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # End without a traceback.
    with suppress(OSError):  # Nobody reads standard error any more.
        _print_when_quiet(float(sys.argv[1]))
    os._exit(0)
