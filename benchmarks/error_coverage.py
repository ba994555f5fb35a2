"""Does F_error cover the distance to a much finer run? Prints a row a point, then the summary.

The finer run starts where the ordinary one ends: at its finest steps, in a box 3/2 as large. It
then refines and enlarges again, to a tolerance of 1e-4, or with few particles to the same one.
"""

import argparse

import numpy as np

from ttheta import Model
from ttheta.answers.point_solver import PointSolver
from ttheta.continuum.ladders import enlarged, refined
from ttheta.engines.petsc.library import MPI
from ttheta.request import Settings

#: Values of ν for each ε. None stands for the periodic instanton.
POINTS = {
    0.2: (None,),
    0.4: (None, 0.27),
    0.55: (0.48, 0.38, 0.28),
    0.7: (None, 0.6, 0.45, 0.3),
    0.85: (0.78, 0.6, 0.42),
    0.95: (None, 0.85, 0.65),
    1.0: (0.8, 0.55, 0.35, 0.26),
    1.1: (0.7, 0.58, 0.45),
    1.3: (0.62, 0.5, 0.35),
    1.6: (0.56, 0.42),
    2.0: (0.54, 0.45),
    2.7: (0.5,),
    3.5: (0.5,),
}
#: Collisions that have shrunk, on flared lattices.
FEW_PARTICLES = {0.5: (0.05,), 1.0: (0.1, 0.04, 0.015), 2.0: (0.12,)}


def measure(epsilon, nu, tolerance):
    """F, its stated error, and its distance from the finer run."""
    request = {"epsilon": epsilon} | ({"nu": nu} if nu else {"theta": 0.0})
    with PointSolver(Model(), Settings(tolerance=tolerance), MPI.COMM_SELF) as solver:
        target, unit = solver.scales.target(request), solver.scales.suppression
        stated = solver.finder(target).find(target).estimate
    closer = tolerance if stated.coarse.lattice.grading.flare else 1e-4
    with PointSolver(Model(), Settings(tolerance=closer), MPI.COMM_SELF) as solver:
        finder, base = solver.finder(target), enlarged(refined(stated.coarse.lattice, 1.5), 1.5)
        finer = finder.refine(finder.approach(target), target, base)
    distance = abs(stated.values.exponent - finer.values.exponent)
    return np.array([stated.values.exponent, stated.error, distance, finer.error]) / unit


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tolerance", type=float, default=Settings.tolerance)
    parser.add_argument("--few-particles", action="store_true", help="the points at small ν")
    args, world, rows = parser.parse_args(), MPI.COMM_WORLD, []
    table = FEW_PARTICLES if args.few_particles else POINTS
    points = [(epsilon, nu) for epsilon, values in table.items() for nu in values]
    for epsilon, nu in points[world.rank :: world.size]:
        rows.append(measure(epsilon, nu, args.tolerance))
        text = "F = {:.6f} ± {:.1e}, off by {:.1e} (± {:.1e})".format(*rows[-1])
        print(f"epsilon = {epsilon}, nu = {nu}: {text}", flush=True)
    _, error, distance, _ = np.array(world.allreduce(rows)).T
    if world.rank == 0:
        print(f"covered: {np.sum(distance <= error)} of {len(error)}")
        print(f"median error over distance: {np.median(error / distance):.1f}")


if __name__ == "__main__":
    main()
