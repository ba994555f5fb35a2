"""Regenerates docs/electroweak.md: baryon number violation at the measured Higgs mass.

    mpiexec -n 2 python examples/electroweak.py results/electroweak

Each finished job is kept in the folder, so the same command resumes. --quick runs a small sample.
"""

import argparse
import math
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI
from resumable import run_jobs
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

import ttheta

TEV = 1000.0
MEASURED = ttheta.Electroweak()
EQUAL_MASSES = ttheta.Electroweak(higgs_mass=MEASURED.w_mass)
# Every rank calls this, so that all start PETSc together even if some get no job.
BARRIER = ttheta.barrier(MEASURED)
HOW = {"tolerance": 3e-3, "comm": MPI.COMM_SELF}
#: The smallest ν at each energy of the two-particle limit, in TeV.
LIMITS = {5: 0.19, 9: 0.3, 14: 0.42}
#: The map's other values of ν at each energy.
COLUMNS = {
    3.6: (0.25, 0.19, 0.14),
    4.5: (0.32, 0.22),
    5.5: (0.4, 0.27),
    6.4: (0.45, 0.3),
    7: (0.55, 0.4, 0.28),
    8.2: (0.7, 0.5),
    9: (0.85, 0.72),
    10: (0.62, 0.5, 0.39),
    12: (0.53, 0.43),
}
INSTANTONS, EDGE = (3.6, 5, 7, 8.2, 9), (9.6, 11, 14, 17)
NAMES = ("E", "N", "nu", "F", "F_error", "exponent", "T", "theta", "branch", "warnings")


def row(point):
    return {name: getattr(point, name) for name in NAMES}


def chain(requests, model=MEASURED):
    """Solve one point after another, each from the last that has a field."""
    rows, start = [], None
    for request in requests:
        point = ttheta.solve(model, **request, start=start, **HOW)
        rows.append(row(point))
        start = point if point.solution else start
    return rows


def edge():
    """A point of the edge has no field to start from, so a scan follows it."""
    rows = ttheta.scan(MEASURED, energy=TEV * np.array(EDGE), suppression=0, **HOW)
    return [{name: entry[name] for name in NAMES} for entry in rows]


def two_particles(energy):
    """The points by rising N. The first also holds the extrapolation, if there is one."""
    epsilon = energy * TEV / BARRIER.E_sph
    limit = ttheta.limit(MEASURED, epsilon=epsilon, smallest_nu=LIMITS[energy], **HOW)
    first, *others = map(row, limit.points)
    return [first | {"extrapolated": limit.headline() if limit.extrapolated else "none"}, *others]


def with_equal_masses(energy):
    """The last point of a limit, at the same E and N but with M_H = M_W."""
    particles = LIMITS[energy] * BARRIER.N_sph
    return chain([{"energy": energy * TEV, "particles": particles}], EQUAL_MASSES)


def jobs(quick):
    """The dearest come first."""
    if quick:
        return {"map-instantons": partial(chain, [{"energy": 8.2 * TEV, "theta": 0}])}
    columns = {
        f"map-{energy}": partial(chain, [{"energy": energy * TEV, "nu": nu} for nu in values])
        for energy, values in reversed(COLUMNS.items())
    }
    return {
        **{f"limit-{energy}": partial(two_particles, energy) for energy in reversed(LIMITS)},
        "map-edge": edge,
        **{f"equal-{energy}": partial(with_equal_masses, energy) for energy in reversed(LIMITS)},
        **columns,
        "map-instantons": partial(chain, [{"energy": x * TEV, "theta": 0} for x in INSTANTONS]),
    }


def tangent(point):
    """F_HG is at least this, because θ grows as N falls. It allows 2% for the error of θ."""
    rise = 0.98 * point["theta"] * point["N"] * point["F"] / point["exponent"]
    return point["F"] - point["F_error"] + rise


def series(energy):
    """F_HG in perturbation theory, to the order E² (as in Silvestrov, hep-ph/9212215)."""
    x = energy * TEV * MEASURED.alpha_w / (math.sqrt(6) * math.pi * MEASURED.w_mass)
    return 1 - 9 / 8 * x ** (4 / 3) + 9 / 16 * x**2


def columns_of(rows, *names):
    return np.array([[entry[name] for name in names] for entry in rows]).reshape(-1, len(names)).T


def crossings(rows, level):
    """E, N, T and θ where F has this value: on the instantons, and then at each energy."""
    energies = sorted({round(entry["E"]) for entry in rows})
    lines = [[entry for entry in rows if entry["F"] and not entry["theta"]]]
    lines += [[entry for entry in rows if round(entry["E"]) == energy] for energy in energies]
    found = []
    for line in lines:
        ordered = sorted(line, key=lambda entry: entry["F"])
        values, *others = columns_of(ordered, "F", "E", "N", "T", "theta")
        if len(line) > 1 and values[0] < level < values[-1]:
            found.append(PchipInterpolator(values, np.transpose(others))(level))
    return np.array(found)


def curve_through(found):
    """E in TeV and N along a line of constant F, whose direction is dE : dN = θ : −T."""
    scales = np.array([TEV, 4.0])  # about equally long in the picture
    points, directions = found[:, :2] / scales, found[:, [3, 2]] * [1, -1] / scales
    lengths = np.cumsum([0, *np.linalg.norm(np.diff(points, axis=0), axis=1)])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    curve = CubicHermiteSpline(lengths, points, directions)(np.linspace(0, lengths[-1], 200))
    return (curve * scales / [TEV, 1]).T


def draw_map(axes, data):
    sphaleron = {"E": BARRIER.E_sph, "N": BARRIER.N_sph, "F": 0.0, "branch": "classical"}
    rows = [entry for name, part in data.items() if "equal" not in name for entry in part]
    for level in (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6):
        if len(found := crossings(rows, level)) > 1:
            axes.plot(*curve_through(found), c="#0072B2")
            place, style = (found[-1, 0] / TEV + 0.1, found[-1, 1]), {"size": 9, "va": "center"}
            axes.annotate(f"{level:g}", place, c="#0072B2", **style)
    for branch, marker in (("direct", "."), ("landing", "+")):
        energy, particles = columns_of([x for x in rows if x["branch"] == branch], "E", "N")
        axes.plot(energy / TEV, particles, marker, c="0.3", ms=5, label=f"computed: {branch}")
    energy, particles = columns_of([*data["map-instantons"], sphaleron], "E", "N")
    axes.plot(energy / TEV, particles, "k", label="periodic instantons")
    energy, particles = columns_of([sphaleron, *data.get("map-edge", [])], "E", "N")
    axes.fill_between(energy / TEV, particles, 52, fc="0.88", ec="0.3", label="classical: F = 0")
    axes.set(xlabel="E in TeV", ylabel="N", xlim=(3, 17), ylim=(0, 52), title="Lines of constant F")
    axes.legend(loc="lower right")


def draw_limits(axes, data):
    for energy, colour, marker in zip(
        LIMITS, ("#009E73", "#0072B2", "#D55E00"), "^os", strict=True
    ):
        if rows := data.get(f"limit-{energy}"):
            style = {"c": colour, "marker": marker, "ms": 4}
            axes.plot(*columns_of(rows, "N", "F"), label=f"{energy} TeV", **style)
            axes.plot([0, rows[0]["N"]], [tangent(rows[0]), rows[0]["F"]], "--", c=colour)
            axes.plot(0, series(energy), "*", c=colour, ms=10, clip_on=False)
            axes.plot(*columns_of(data[f"equal-{energy}"], "N", "F"), "kx")
    axes.plot([], [], "k--", label="last tangent: a lower bound")
    axes.plot([], [], "k*", label="low-energy series")
    axes.plot([], [], "kx", label="$M_H = M_W$")
    axes.set(xlabel="N", ylabel="F", xlim=(0, None), ylim=(0, 1), title="Towards two particles")
    axes.legend()


def print_limits(data):
    """The rows of the manual's table, with the bounds rounded down."""
    for energy in LIMITS:
        for name in (f"limit-{energy}", f"equal-{energy}"):
            for point in data.get(name, [])[:1]:
                bound = math.floor(100 * tangent(point)) / 100
                print(
                    f"| {name} | {point['N']:.1f} | {point['branch']} | {point['F']:.4f} ± "
                    f"{point['F_error']:.4f} | {point['theta']:.2f} | {bound:.2f} | "
                    f"{point.get('extrapolated', '')} | {series(energy):.2f} |"
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    folder = args.folder / "quick" if args.quick else args.folder
    if data := run_jobs(folder, jobs(args.quick)):
        figure = Figure(figsize=(11, 4.4), layout="constrained")
        plane, curves = figure.subplots(1, 2, width_ratios=(3, 2))
        draw_map(plane, data)
        draw_limits(curves, data)
        figure.savefig(folder / "electroweak.png", dpi=110)
        print_limits(data)


if __name__ == "__main__":
    main()
