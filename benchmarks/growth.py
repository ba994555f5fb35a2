"""How the cost of a point grows with 1/N and with E: CPU times as ratios, and their power.

Every point is solved from the sphaleron, in the continuum, on one rank.
"""

import argparse
import resource
import time

import numpy as np

import ttheta

PARTICLES = (4, 2, 1, 0.5, 0.25, 0.108)
EPSILONS = (1.5, 2.5, 4, 6.5)


def cost(**request):
    """CPU seconds, and the point."""
    start = time.process_time()
    point = ttheta.solve(**request)
    return time.process_time() - start, point


def growth(name, values, **fixed):
    """A row for each value of `name`, and the power of it that fits the cost."""
    cost(**{name: values[0]}, **fixed)  # compiles the kernels
    times = []
    for value in values:
        seconds, point = cost(**{name: value}, **fixed)
        times.append(seconds)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"{name} = {value:g}: F = {point.F:.5f} ± {point.F_error:.0e} on {point.lattice.sites} "
            f"× {point.lattice.links()}, {seconds / times[0]:.1f} times the first "
            f"({seconds:.1f} s), at most {peak:.2f} GB",
            flush=True,
        )
    print(f"cost ∝ {name}^{np.polyfit(np.log(values), np.log(times), 1)[0]:.2f}")


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    growth("particles", PARTICLES, epsilon=1)
    growth("epsilon", EPSILONS, nu=0.45)


if __name__ == "__main__":
    main()
