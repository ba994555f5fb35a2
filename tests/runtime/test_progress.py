"""The heartbeat. Each script waits for input, which comes only once a beat has been seen."""

import os
import pty
import re
import subprocess
import sys
import termios

import pytest

SCRIPT = """
import ctypes, sys
from tqdm import tqdm
from ttheta.runtime import progress

progress.QUIET_SECONDS = 0.05
verbose = "--verbose" in sys.argv
with progress.heartbeat("scan", verbose), tqdm(total=2, bar_format="bar {n}") as bar:
    with progress.stage("done already"):
        progress.step("θ = 0")
    with progress.stage("outer"), progress.stage("inner"):
        progress.step("θ = 1")
        ctypes.PyDLL(None).getchar()  # This holds the interpreter's lock, as PETSc does.
    bar.update(2)
print("the answer")
"""
BEAT = "scan: outer: inner; last step: θ = 1"


@pytest.mark.parametrize("terminal", [True, False])
def test_a_call_that_holds_the_lock_shows_its_stage_above_the_bar(terminal):
    ours, theirs = pty.openpty() if terminal else os.pipe()
    if terminal:
        termios.tcsetwinsize(theirs, (24, 80))
    command = [sys.executable, "-c", SCRIPT, *([] if terminal else ["--verbose"])]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": theirs}
    with subprocess.Popen(command, **pipes) as process, open(ours, "rb") as errors:
        os.close(theirs)
        shown = []
        while len([line for line in shown if BEAT in line]) < 2:
            line = errors.readline().decode()
            assert line
            shown.append(line.rstrip())
        assert process.communicate(b"\n")[0] == b"the answer\n"
    # The bar came back after the first beat, and the second one replaces it.
    assert re.fullmatch(rf"bar 0\r\[\d+:\d\d\] {BEAT}", shown[-1])
    assert any(line.endswith("\rθ = 1") for line in shown) != terminal


def test_the_last_step_is_cleared_when_its_stage_ends():
    script = SCRIPT.replace('progress.step("θ = 1")', "")
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", script, "--verbose"], **pipes) as process:
        beat = next(line for line in process.stderr if b"inner" in line)
        process.communicate(b"\n")
    assert beat.rstrip().endswith(b"scan: outer: inner")


def test_a_log_file_gets_a_heartbeat_only_if_verbose(run_script):
    run = run_script(SCRIPT.replace("getchar()", "usleep(300_000)")).ok()
    assert "scan" not in run.stderr and "θ" not in run.stderr


@pytest.mark.parametrize(
    "command", ["sphaleron", "solve", "scan", "limit", "compare", "paper", "plot"]
)
def test_every_long_command_can_be_verbose(cli, command):
    assert "--verbose" in cli(command, "--help").ok().stdout
