"""Measure the speed goals, side by side, and print the table of docs/performance.md.

    .venv/bin/python benchmarks/run.py [lu] [fields] [whole] [path] [ranks] [lines] [large] [kernel]

With no names it measures everything. It needs a quiet machine, two cores, 5 GB and MUMPS.
"""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from pathlib import Path
from statistics import median
from typing import Any

Line = tuple[str, str, str, str]  # measure, the figures behind it, result, goal
_ENVIRONMENT = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
# The first solve loads the libraries and the kernels.
_SOLVE = """
import json, sys, time, ttheta
from ttheta.engines.petsc.library import PETSc
solver, sites = json.loads(sys.argv[1])
for lattice in (ttheta.Lattice(sites=32), sites and ttheta.Lattice(sites=sites)):
    start = time.perf_counter()
    point = ttheta.solve(energy=16, particles=6, lattice=lattice, solver=solver)
seconds = time.perf_counter() - start
PETSc.Sys.Print(json.dumps(dict(solver=solver, sites=sites, F=point.F, seconds=seconds)))
"""
_TWO_FIELDS = ("--potential", "a^2/2 + b^2 - a^4/4 - a^2*b/2 + b^4/4", "--fields", "a,b")


def python(*words: object, ranks: int = 1) -> tuple[str, float]:
    """The output and the wall time of a new interpreter."""
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [*([launcher, "-n", ranks] if ranks > 1 else []), sys.executable, *words]
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=_ENVIRONMENT)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    return done.stdout, time.perf_counter() - start


def compare(
    solvers: str, sites: str, *flags: object, ranks: int = 1
) -> dict[tuple[str, int], dict]:
    """Rows of `ttheta compare`, by solver and size."""
    words = ("compare", "--json", "--solvers", solvers, "--sites", sites, "--budget", 600)
    rows = json.loads(python("-m", "ttheta", *words, *flags, ranks=ranks)[0])
    for row in rows:
        if not row["converged"]:
            raise RuntimeError(f"{row['solver']} at {row['sites']} sites: {row['status']}")
    require_agreement(rows)
    return {(row["solver"], row["sites"]): row for row in rows}


def require_agreement(rows: list[dict]) -> None:
    for first, second in combinations(rows, 2):
        if first["sites"] == second["sites"] and abs(first["F"] - second["F"]) > 1e-8:
            raise RuntimeError(f"{first['solver']} and {second['solver']} disagree in F")


def speedup(measure: str, pairs: Sequence[Sequence[float]], goal: float | None) -> Line:
    """From pairs of times, slow and fast: the medians, and the range of their ratio."""
    slow, fast = (median(times) for times in zip(*pairs, strict=True))
    ratios = [one / other for one, other in pairs]
    result = f"{median(ratios):.3g}× ({min(ratios):.3g} to {max(ratios):.3g})"
    verdict = f"{goal:g}×, {'met' if median(ratios) >= goal else 'missed'}" if goal else ""
    return measure, f"{slow:.3g} s → {fast:.3g} s", result, verdict


def lu(repeats: int) -> Iterator[Line]:
    runs = [compare("mumps,sweep", "80,160") for _ in range(repeats)]
    for measure, sites, key, goal in (
        ("Linear set-up and solve at 80 × 450", 80, "linear_seconds", 15),
        ("Linear set-up and solve at 160 × 900", 160, "linear_seconds", 25),
        ("A Newton step at 160 × 900", 160, "newton_seconds", 40),
    ):
        pairs = [(rows["mumps", sites][key], rows["sweep", sites][key]) for rows in runs]
        yield speedup(f"{measure}, `mumps` → `sweep`", pairs, goal)


def fields(repeats: int) -> Iterator[Line]:
    point = ("--energy", 12, "--particles", 5.5)
    runs = [compare("mumps,sweep", "80", *_TWO_FIELDS, *point) for _ in range(repeats)]
    pairs = [[rows[name, 80]["newton_seconds"] for name in ("mumps", "sweep")] for rows in runs]
    yield speedup("A Newton step of two fields at 80 × 450, `mumps` → `sweep`", pairs, 20)


def solve(solver: str, sites: int | None, ranks: int = 1) -> dict:
    """Without `sites`, in the continuum."""
    return json.loads(python("-c", _SOLVE, json.dumps([solver, sites]), ranks=ranks)[0])


def whole(repeats: int) -> Iterator[Line]:
    for where, sites in (("in the continuum", None), ("at 160 × 900", 160)):
        runs = [[solve("mumps", sites), solve("sweep", sites)] for _ in range(min(repeats, 3))]
        require_agreement(runs[0])
        pairs = [[row["seconds"] for row in rows] for rows in runs]
        yield speedup(f"`ttheta.solve` {where}, `mumps` → `sweep`", pairs, None)


def scan(*words: object, ranks: int = 1) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return python("-m", "ttheta", "scan", *words, "--out", folder, ranks=ranks)[1]


def path(repeats: int) -> Iterator[Line]:
    points = ("--energy", "13:17:8", "--particles", "5:6.6:5", "--lattice", "paper", "--solver")
    pairs = [(scan(*points, "mumps"), scan(*points, "sweep")) for _ in range(min(repeats, 3))]
    yield speedup("A scan of 40 points at 80 × 450 with start-up, `mumps` → `sweep`", pairs, 8)


def large_solve(ranks: int) -> float:
    return solve("sweep", 480, ranks)["seconds"]


def two_separate_solves() -> float:
    """They exchange nothing, so this shows what the machine's second core is worth."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(large_solve, (1, 1)))


def ranks(repeats: int) -> Iterator[Line]:
    def on_one_and_two(measure: Callable[[int], Any]) -> list[tuple]:
        return [(measure(1), measure(2)) for _ in range(repeats)]

    rows = on_one_and_two(lambda count: compare("sweep", "480", ranks=count)["sweep", 480])
    require_agreement(list(rows[0]))
    pairs = [(one["total_seconds"], two["total_seconds"]) for one, two in rows]
    yield speedup("One Newton solve at 480 × 2700, one rank → two", pairs, 1.6)
    one, two = (row["memory_mb"] for row in rows[0])
    yield "Peak memory of a rank there", f"{one:.0f} MB → {two:.0f} MB", f"{one / two:.3g}×", ""
    runs = [(large_solve(1), large_solve(2), two_separate_solves()) for _ in range(repeats)]
    pairs = [(one, two) for one, two, _ in runs]
    yield speedup("`ttheta.solve` there, with the path from the sphaleron", pairs, 1.6)
    pairs = [(2 * one, both) for one, _, both in runs]
    yield speedup("Two separate solves there, in turn → at once", pairs, None)
    words = ("-m", "ttheta", "solve", "--energy", 16, "--particles", 6, "--sites", 480)
    pairs = on_one_and_two(lambda count: python(*words, ranks=count)[1])
    yield speedup("The `solve` command there, with start-up as well", pairs, None)


def lines(repeats: int) -> Iterator[Line]:
    for count in (10, 20):
        axes = ("--energy", f"13:18:{count}", "--particles", f"6.5:5:{count}", "--lattice", "paper")
        pairs = [(scan(*axes), scan(*axes, ranks=2)) for _ in range(repeats)]
        yield speedup(f"A scan of {count} lines of {count} points, one rank → two", pairs, 1.6)


def large(repeats: int) -> Iterator[Line]:
    rows = compare("sweep,gmres-free", "160,640")
    small, big = rows["gmres-free", 160], rows["gmres-free", 640]
    ratio = big["newton_seconds"] / small["newton_seconds"]
    yield (
        "A Newton step of `gmres-free`, 160 × 900 → 640 × 3600",
        " → ".join(
            f"{row['newton_seconds']:.3g} s ({row['linear_iterations']:.0f} iterations)"
            for row in (small, big)
        ),
        f"{ratio:.3g}× as long",
        f"at most 25×, {'met' if ratio <= 25 else 'missed'}",
    )
    for row in (rows["sweep", 640], big):
        yield (
            f"Peak memory of `{row['solver']}` at 640 × 3600",
            f"at {row['newton_seconds']:.3g} s a Newton step",
            f"{row['memory_mb'] / 1e3:.2f} GB",
            f"under 4 GB, {'met' if row['memory_mb'] < 4e3 else 'missed'}",
        )


def kernel(repeats: int) -> Iterator[Line]:
    rates = json.loads(python(Path(__file__).with_name("kernel.py"))[0])
    for name, grid in (("even", "an even grid"), ("graded", "a graded grid")):
        yield (
            f"The sweep's kernel on {grid}, against DGEMM",
            f"{rates[name]:.1f} and {rates['dgemm']:.1f} GFlop/s",
            f"{rates[name] / rates['dgemm']:.0%}",
            "",
        )


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def main() -> int:
    every = (lu, fields, whole, path, ranks, lines, large, kernel)
    measures = {measure.__name__: measure for measure in every}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(measures)}")
    parser.add_argument("--repeats", type=int, default=5, help="of each pair of runs")
    args = parser.parse_args()
    if unknown := set(args.names) - set(measures):
        parser.error(f"there is no measure {unknown.pop()!r}")
    compare("sweep,gmres-free", "32")  # Compiles the kernels, which happens once.
    print(f"{processor()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}\n")
    print("| Measure | Figures | Result | Goal |\n|---|---|---|---|", flush=True)
    missed = False
    for name in args.names or measures:
        try:
            for line in measures[name](args.repeats):
                print(f"| {' | '.join(line)} |", flush=True)
                missed |= line[-1].endswith("missed")
        except RuntimeError as error:
            print(f"{name} was not measured: {error}", file=sys.stderr)
            missed = True
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
