"""The CPU time of hard requests, over that of the usual point. Exits 1 if one is over its limit.

Each request runs in a process of its own, after a small solve that loads the libraries.
"""

import argparse
import json
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import numpy as np

import ttheta

SEXTIC = "phi^2/2 - phi^4/4 + g*phi^6"
HIGGS = "0.09*(T^2 - 100^2)*phi^2 - 0.04*T*phi^3 + 0.04*phi^4"
TEMPERATURES = np.linspace(100.2, 105.5, 50)
#: The limits of the ratio: for most requests, and for any.
USUAL_LIMIT, HIGHEST_LIMIT, USUAL_SHARE = 5, 30, 0.95
MOST_SECONDS, MOST_GIGABYTES = 60, 3

Row = tuple[str, float, float]  # what was measured, its value and its limit


def usual_point() -> None:
    ttheta.solve(energy=16, particles=6)


def thin_wall(g: float, epsilon: float) -> None:
    ttheta.solve(ttheta.Model(SEXTIC, {"g": g}), epsilon=epsilon, theta=0)


def fixed_thermal(formula: str) -> None:
    ttheta.thermal(ttheta.Model(formula), temperature=np.linspace(0, 1, 101))


def varying_thermal() -> None:
    model = ttheta.Model(HIGGS, {"T": 101})
    ttheta.thermal(model, temperature=TEMPERATURES, temperature_parameter="T")


def barriers() -> None:
    for temperature in TEMPERATURES:
        ttheta.barrier(ttheta.Model(HIGGS, {"T": temperature}))


def timed(request: Callable[..., None], *arguments: object) -> tuple[float, float]:
    """The CPU seconds, and the peak of the memory in GB."""
    small = ttheta.Model("phi^2/2 - phi^4/4 + 0.001*phi^6")
    ttheta.solve(small, energy=16, particles=6, lattice=ttheta.Lattice(sites=40))
    start = time.process_time()
    request(*arguments)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(request: Callable[..., None], *arguments: object) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(timed, request, *arguments).result()


def walls(unit: float) -> Iterator[Row]:
    for epsilon in (0.95, 0.5, 0.05, 1e-3):
        seconds = measure(thin_wall, 0.03, epsilon)[0]
        yield f"radius 25/m at ε = {epsilon:g}", seconds / unit, USUAL_LIMIT


def large(_: float) -> Iterator[Row]:
    seconds, gigabytes = measure(thin_wall, 0.03094, 0.5)
    yield "radius 100/m, in seconds", seconds, MOST_SECONDS
    yield "radius 100/m, in GB", gigabytes, MOST_GIGABYTES


def thermal(unit: float) -> Iterator[Row]:
    yield (
        "50 temperatures over 50 barriers",
        measure(varying_thermal)[0] / measure(barriers)[0],
        1.5,
    )
    for formula in ("phi^2/2 - phi^4/4 + 0.03*phi^6", "phi^2/2 - 0.1*phi^3 - phi^4/4"):
        yield f"`thermal` of {formula}", measure(fixed_thermal, formula)[0] / unit, HIGHEST_LIMIT


def audit(file: Path, unit: float) -> Iterator[Row]:
    """A case that ran out of time counts as endless, so give the audit enough --patience."""
    records = [json.loads(line) for line in file.read_text().splitlines()]
    records = [x for x in records if x["family"] != "electroweak"]
    ratios = [np.inf if x["outcome"] == "out of time" else x["seconds"] / unit for x in records]
    slow = float(np.mean(np.greater(ratios, USUAL_LIMIT)))
    yield f"the median of the audit's {len(ratios)} scalar cases", median(ratios), USUAL_LIMIT
    yield f"their share beyond {USUAL_LIMIT} times", slow, 1 - USUAL_SHARE
    yield "its slowest case", max(ratios), HIGHEST_LIMIT


def main() -> bool:
    parts = {part.__name__: part for part in (walls, large, thermal)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--audit", type=Path, help="a file from audit.py --save, on this machine")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    unit = median(measure(usual_point)[0] for _ in range(3))
    print(f"The usual point takes {unit:.2f} s.\n\n| Request | Measured | Limit |\n|---|---|---|")
    tables = [parts[name](unit) for name in args.parts or (() if args.audit else parts)]
    passes = True
    for rows in (*tables, audit(args.audit, unit) if args.audit else ()):
        for name, value, limit in rows:
            print(f"| {name} | {value:.3g} | {limit:g} |", flush=True)
            passes &= value <= limit
    return passes


if __name__ == "__main__":
    sys.exit(not main())
