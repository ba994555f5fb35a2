"""F and the classical edge as the energy grows, and their limits. It needs 10 GB and minutes.

.venv/bin/python examples/high_energy.py
"""

import numpy as np

import ttheta

#: A geometric series, along which a power of 1/E falls by a constant factor.
EPSILONS = [10 / 1.6**k for k in (3, 2, 1, 0)]
#: By name: the second coordinate, and the attribute of the point to watch.
ROWS = {
    "F at nu = 0.35": ({"nu": 0.35}, "F"),
    "F at nu = 0.45": ({"nu": 0.45}, "F"),
    "nu of the classical edge": ({"suppression": 0}, "nu"),
}


def aitken(first, second, third):
    """The limit of a sequence whose distance from it falls by a constant factor."""
    return third - (third - second) ** 2 / (third - 2 * second + first)


def limit(values):
    """A parabola in 1/E through the last three. Its error spans two other extrapolations."""
    inverse = 1 / np.array(EPSILONS)
    best, earlier = (np.polyfit(inverse[s], values[s], 2)[-1] for s in (np.s_[1:], np.s_[:-1]))
    return best, max(abs(best - earlier), abs(best - aitken(*values[1:])))


def row(name):
    coordinate, watched = ROWS[name]
    for epsilon in EPSILONS:
        point = ttheta.solve(epsilon=epsilon, **coordinate)
        print(f"{name}, epsilon = {epsilon:.3g}: {getattr(point, watched):.5f}", flush=True)
        yield getattr(point, watched)


if __name__ == "__main__":
    for name in ROWS:
        value, error = limit(list(row(name)))
        print(f"{name} tends to {value:.4f} ± {error:.4f}")
