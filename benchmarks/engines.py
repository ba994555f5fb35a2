"""CPU time of serial commands on the SciPy engine over that on PETSc. Exits 1 above the goal."""

import json
import os
import statistics
import subprocess
import sys

GOAL, REPEATS = 1.3, 3
COMMANDS = (
    "sphaleron",
    "solve --energy 16 --particles 6",
    "solve --energy 16 --particles 6 --sites 320",
    "solve --epsilon 0.5 --theta 0",
    "thermal --potential phi^2/2-phi^3/3 --space-dimensions 1 --temperature 0.15",
)


def seconds(command: str, engine: str) -> float:
    """Of a whole process, with its start-up."""
    before = sum(os.times()[2:4])
    words = [sys.executable, "-m", "ttheta", *command.split(), "--engine", engine, "--json"]
    printed = subprocess.run(words, capture_output=True, check=True).stdout
    assert json.loads(printed)["engine"] == engine
    return sum(os.times()[2:4]) - before


def measure(command: str) -> tuple[float, float]:
    """The medians of runs in turn, so that a swing of the machine strikes both engines."""
    pairs = [(seconds(command, "petsc"), seconds(command, "scipy")) for _ in range(REPEATS)]
    petsc, scipy = map(statistics.median, zip(*pairs, strict=True))
    return petsc, scipy


if __name__ == "__main__":
    print("| Command | PETSc | SciPy | Ratio |\n|---|---|---|---|")
    ratios = []
    for command in COMMANDS:
        petsc, scipy = measure(command)
        ratios.append(scipy / petsc)
        print(f"| `{command}` | {petsc:.1f} s | {scipy:.1f} s | {ratios[-1]:.2f} |", flush=True)
    sys.exit(max(ratios) > GOAL)
