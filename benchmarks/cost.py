"""The CPU time of hard commands, over that of the usual point. Exits 1 if one is over its limit.

The usual point is the whole command `ttheta solve --energy 16 --particles 6`.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from auditing.cases import pace

import ttheta

SEXTIC = "phi^2/2 - phi^4/4 + g*phi^6"
HIGGS = "0.09*(T^2 - 100^2)*phi^2 - 0.04*T*phi^3 + 0.04*phi^4"
TWO_FIELDS = "a^2/2 + b^2 - a^4/4 - a^2*b/2 + b^4/4"
TEMPERATURES = np.linspace(100.2, 105.5, 50)
#: The limits of the ratio: for most requests, and for any.
USUAL_LIMIT, HIGHEST_LIMIT, USUAL_SHARE = 5, 30, 0.95
MOST_SECONDS, MOST_GIGABYTES = 60, 3

Row = tuple[str, float, float]  # what was measured, its value and its limit


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def command(*words: object) -> Cost:
    """Run `ttheta` in a process of its own."""
    line = [sys.executable, "-m", "ttheta", *map(str, words)]
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if code := os.waitstatus_to_exitcode(status):
        raise subprocess.CalledProcessError(code, line)
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6)


def thin_wall(g: float, epsilon: float) -> Cost:
    model = ("--potential", SEXTIC, "--set", f"g={g}")
    return command("solve", *model, "--epsilon", epsilon, "--theta", 0)


def walls(unit: float) -> Iterator[Row]:
    for epsilon in (0.95, 0.5, 0.05, 1e-3):
        ratio = thin_wall(0.03, epsilon).seconds / unit
        yield f"a wall of radius 25/m at ε = {epsilon:g}", ratio, USUAL_LIMIT


def large(_: float) -> Iterator[Row]:
    cost = thin_wall(0.03094, 0.5)
    yield "a wall of radius 100/m, in seconds", cost.seconds, MOST_SECONDS
    yield "the same, in GB", cost.gigabytes, MOST_GIGABYTES


def fields(unit: float) -> Iterator[Row]:
    point = ("--energy", 12, "--particles", 5.5, "--tolerance", 1e-5)
    cost = command("solve", "--potential", TWO_FIELDS, "--fields", "a,b", *point)
    yield "two fields at a tolerance of 1e-5", cost.seconds / unit, HIGHEST_LIMIT


def thermal(unit: float) -> Iterator[Row]:
    for formula in ("phi^2/2 - phi^4/4 + 0.03*phi^6", "phi^2/2 - 0.1*phi^3 - phi^4/4"):
        cost = command("thermal", "--potential", formula, "--temperature", "0:1:101")
        yield f"`thermal` of {formula}", cost.seconds / unit, HIGHEST_LIMIT
    model, start = ttheta.Model(HIGGS, {"T": 101}), time.process_time()
    ttheta.thermal(model, temperature=TEMPERATURES, temperature_parameter="T")
    varying, start = time.process_time() - start, time.process_time()
    for temperature in TEMPERATURES + 0.01:  # The shift keeps them out of the caches.
        ttheta.barrier(model.with_parameters({"T": temperature}))
    yield "50 temperatures over 50 barriers", varying / (time.process_time() - start), 1.5


def audit(file: Path, unit: float) -> Iterator[Row]:
    """The audit's scalar cases, each with the start-up of a command added.

    Their times are scaled by the usual point's, now and during the audit. A case that ran out of
    time counts as endless, so let the audit --wait long enough.
    """
    records = [json.loads(line) for line in file.read_text().splitlines()]
    scalar = [x for x in records if x["family"] != "electroweak"]
    seconds = np.array([np.inf if x["outcome"] == "out of time" else x["seconds"] for x in scalar])
    first = solving_time()
    slowing = median(x["pace"] for x in records if x["pace"]) / median(pace() for _ in range(5))
    ratios = 1 + (seconds / slowing - first) / unit
    yield "how much slower the usual point was during the audit", slowing, np.inf
    slow = float(np.mean(ratios > USUAL_LIMIT))
    yield f"the median of the audit's {len(ratios)} scalar cases", median(ratios), USUAL_LIMIT
    yield f"the share of them beyond {USUAL_LIMIT}", slow, 1 - USUAL_SHARE
    yield "the slowest of them", max(ratios), HIGHEST_LIMIT


def solving_time() -> float:
    """The CPU seconds of the usual point without the start-up, as the audit counts them."""
    other = ttheta.Model("phi^2/2 - phi^4/4 + 0.001*phi^6")
    ttheta.solve(other, energy=16, particles=6, lattice=ttheta.Lattice(sites=40))
    start = time.process_time()
    ttheta.solve(energy=16, particles=6)
    return time.process_time() - start


def main() -> bool:
    parts = {part.__name__: part for part in (walls, large, fields, thermal)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--audit", type=Path, help="a file from audit.py --save, on this machine")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    unit = median(command("solve", "--energy", 16, "--particles", 6).seconds for _ in range(3))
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
