"""CPU times of the electroweak theory on one rank, as ratios from one run.

It needs MUMPS and 3 GB, and exits 1 if a ratio or the memory is outside its limit.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from itertools import pairwise
from statistics import median

import ttheta
from ttheta.engines.petsc.library import PETSc

POINT = {"epsilon": 0.86, "nu": 0.72}
LATTICE = {"box": 12, "sites": 96, "real_time": 9, "real_steps": 84, "euclidean_steps": 24}
LEAST_GAIN, MOST_COST, MOST_GIGABYTES = 10, 20, 3


def newton_steps(solver: str, start: ttheta.Point) -> tuple[list[float], float]:
    """The seconds of each step to a point near `start`, and its F. Each step factorises.

    The first step is left out, since it allocates and analyses.
    """
    moments: list[float] = []

    def note(snes: PETSc.SNES, step: int, norm: float) -> None:
        if step <= 1:
            moments.clear()
        moments.append(time.process_time())

    point = ttheta.solve(
        **POINT | {"nu": 0.98 * POINT["nu"]},
        model=ttheta.Electroweak(),
        lattice=ttheta.Lattice(**LATTICE),
        solver=solver,
        start=start,
        configure=lambda snes: snes.setMonitor(note),
    )
    return [after - before for before, after in pairwise(moments)], point.F


def step_ratio() -> bool:
    start = ttheta.solve(**POINT, model=ttheta.Electroweak(), lattice=ttheta.Lattice(**LATTICE))
    PETSc.Options()["snes_lag_jacobian"] = 1
    # The sweep runs on both sides of MUMPS, in case the machine's speed drifts.
    (before, found), (by_mumps, expected), (after, _) = (
        newton_steps(solver, start) for solver in ("sweep", "mumps", "sweep")
    )
    if abs(found - expected) > 1e-8:
        raise SystemExit(f"sweep and mumps disagree in F: {found} and {expected}")
    slow, fast = median(by_mumps), median(before + after)
    print(f"A Newton step at 96 × 108: mumps {slow:.3g} s, sweep {fast:.3g} s, {slow / fast:.3g}×")
    return slow >= LEAST_GAIN * fast


def command(*words: str) -> float:
    """The CPU seconds of a whole `ttheta solve`."""
    begun = sum(os.times()[2:4])
    arguments = [sys.executable, "-m", "ttheta", "solve", *words]
    subprocess.run(arguments, stdout=subprocess.DEVNULL, check=True)
    return sum(os.times()[2:4]) - begun


def point_ratio(repeats: int) -> bool:
    scalar = ("--energy", "16", "--particles", "6")
    electroweak = ("--theory", "electroweak", *(f"--{key}={x}" for key, x in POINT.items()))
    for words in (scalar, electroweak):
        command(*words)  # Compiles the kernels, which happens once.
    pairs = [(command(*electroweak), command(*scalar)) for _ in range(repeats)]
    slow, fast = map(median, zip(*pairs, strict=True))
    gigabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    print(
        f"A continuum point: electroweak {slow:.3g} s, scalar {fast:.3g} s, {slow / fast:.3g}×, "
        f"in {gigabytes:.2f} GB"
    )
    return slow <= MOST_COST * fast and gigabytes < MOST_GIGABYTES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="of each pair of commands")
    return int(not all([point_ratio(parser.parse_args().repeats), step_ratio()]))


if __name__ == "__main__":
    sys.exit(main())
