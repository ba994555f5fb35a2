"""The heartbeat's process. It hears from `progress.py`, and ends when the command does.

It runs as a bare script, and so imports only from the standard library.
"""

import json
import os
import select
import signal
import sys
import time


def above(bar: str, line: str) -> str:
    """What to print so that `line` takes the place of a progress bar, which moves down."""
    return f"\r{line.ljust(len(bar))}\n{bar}" if bar else f"{line}\n"


def _beat(quiet_seconds: float) -> None:
    start = last_print = time.monotonic()
    status, bar, unread = "", "", b""
    while True:
        wait = last_print + quiet_seconds - time.monotonic()
        if wait <= 0:
            last_print = time.monotonic()
            minutes, seconds = divmod(round(last_print - start), 60)
            sys.stderr.write(above(bar, f"[{minutes}:{seconds:02}] {status}"))
            sys.stderr.flush()
        elif select.select([0], [], [], wait)[0]:
            if not (news := os.read(0, 65536)):
                return
            *messages, unread = (unread + news).split(b"\n")
            for message in messages:
                printed, status, bar = json.loads(message)
                if printed:
                    last_print = time.monotonic()


if __name__ == "__main__":
    for number in (signal.SIGINT, signal.SIGPIPE):
        signal.signal(number, signal.SIG_DFL)  # End without a traceback.
    _beat(float(sys.argv[1]))
