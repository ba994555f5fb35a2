"""Measure the speed goals, side by side, and print the table of docs/performance.md.

    .venv/bin/python benchmarks/run.py [lu] [path] [ranks] [large] [kernel]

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
from collections.abc import Iterator
from pathlib import Path

Line = tuple[str, str, str, str]  # measure, the figures behind it, result, goal
_ENVIRONMENT = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def python(*words: object, ranks: int = 1) -> tuple[str, float]:
    """The output and the wall time of a new interpreter."""
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [*([launcher, "-n", ranks] if ranks > 1 else []), sys.executable, *words]
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=_ENVIRONMENT)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    return done.stdout, time.perf_counter() - start


def compare(solvers: str, sites: str, repeats: int, ranks: int = 1) -> dict[tuple[str, int], dict]:
    """Rows of `ttheta compare` by solver and size, with the least of each time over the repeats."""
    best: dict[tuple[str, int], dict] = {}
    words = ("compare", "--json", "--solvers", solvers, "--sites", sites, "--budget", 600)
    for _ in range(repeats):
        for row in json.loads(python("-m", "ttheta", *words, ranks=ranks)[0]):
            if not row["converged"]:
                raise RuntimeError(f"{row['solver']} at {row['sites']} sites: {row['status']}")
            kept = best.setdefault((row["solver"], row["sites"]), row)
            kept.update({key: min(row[key], kept[key]) for key in row if key.endswith("seconds")})
    for first in best.values():
        for second in best.values():
            if first["sites"] == second["sites"] and abs(first["F"] - second["F"]) > 1e-8:
                raise RuntimeError(f"{first['solver']} and {second['solver']} disagree in F")
    return best


def speedup(measure: str, slow: float, fast: float, goal: float | None) -> Line:
    verdict = "" if goal is None else f"{goal:g}×, {'met' if slow / fast >= goal else 'missed'}"
    return measure, f"{slow:.3g} s → {fast:.3g} s", f"{slow / fast:.3g}×", verdict


def lu(repeats: int) -> Iterator[Line]:
    rows = compare("mumps,sweep", "80,160", repeats)
    for measure, sites, key, goal in (
        ("Linear set-up and solve at 80 × 450", 80, "linear_seconds", 15),
        ("Linear set-up and solve at 160 × 900", 160, "linear_seconds", 25),
        ("A Newton step at 160 × 900", 160, "newton_seconds", 15),
    ):
        times = rows["mumps", sites][key], rows["sweep", sites][key]
        yield speedup(f"{measure}, `mumps` → `sweep`", *times, goal)


def scan(*words: object, ranks: int = 1) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return python("-m", "ttheta", "scan", *words, "--out", folder, ranks=ranks)[1]


def path(repeats: int) -> Iterator[Line]:
    points = ("--energy", "13:17:8", "--particles", "5:6.6:5", "--lattice", "paper", "--solver")
    measure = "A scan of 40 points at 80 × 450 with start-up, `mumps` → `sweep`"
    fast = min(scan(*points, "sweep") for _ in range(repeats))
    yield speedup(measure, scan(*points, "mumps"), fast, 8)


def ranks(repeats: int) -> Iterator[Line]:
    one, two = (compare("sweep", "480", min(repeats, 2), count)["sweep", 480] for count in (1, 2))
    if abs(one["F"] - two["F"]) > 1e-8:
        raise RuntimeError("one rank and two disagree in F")
    solve = "A Newton solve at 480 × 2700, one rank → two"
    yield speedup(solve, one["total_seconds"], two["total_seconds"], 1.4)
    words = ("-m", "ttheta", "solve", "--energy", 16, "--particles", 6, "--sites", 480)
    whole = (python(*words, ranks=count)[1] for count in (1, 2))
    yield speedup("The whole `solve` command there, with start-up and the walk", *whole, None)
    points = ("--energy", "13:18:10", "--particles", "6.5:5:10", "--lattice", "paper")
    scans = (scan(*points, ranks=count) for count in (1, 2))
    yield speedup("A scan of 100 points on ten lines, one rank → two", *scans, 1.6)
    memory = f"{one['memory_mb']:.0f} MB → {two['memory_mb']:.0f} MB"
    yield (
        "Peak memory of a rank at 480 × 2700",
        memory,
        f"{one['memory_mb'] / two['memory_mb']:.3g}×",
        "",
    )


def large(repeats: int) -> Iterator[Line]:
    small = compare("gmres-free", "160", repeats)["gmres-free", 160]
    rows = compare("sweep,gmres-free", "640", 1)
    big = rows["gmres-free", 640]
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
    for (solver, _), row in rows.items():
        yield (
            f"Peak memory of `{solver}` at 640 × 3600",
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
    measures = {measure.__name__: measure for measure in (lu, path, ranks, large, kernel)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(measures)}")
    parser.add_argument("--repeats", type=int, default=3, help="of the short runs; the best counts")
    args = parser.parse_args()
    if unknown := set(args.names) - set(measures):
        parser.error(f"there is no measure {unknown.pop()!r}")
    compare("sweep,gmres-free", "32", 1)  # Compiles the kernels, which happens once.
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
