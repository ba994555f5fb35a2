"""Section VI: how far the lines move as the lattice is refined."""

import numpy as np

from ttheta.studies.paper.lines import Line
from ttheta.studies.paper.sampler import Sample


def offsets(line: Line, other: Line) -> list[tuple[Sample, float]]:
    """The distance in the (ε, ν) plane from each solution to `other`, positive above that line.

    Both lines run towards higher ε. Solutions beyond the ends of `other` are left out.
    """
    if len(other.samples) < 2:
        return []
    curve = other.spline()
    along = np.linspace(0, curve.x[-1], 4000)
    points, tangents = curve(along), curve(along, 1)
    found = []
    for sample in line.samples:
        gaps = complex(sample.epsilon, sample.nu) - points
        if 0 < (near := int(np.argmin(abs(gaps)))) < len(along) - 1:
            found.append((sample, float((gaps[near] / tangents[near]).imag * abs(tangents[near]))))
    return found


def instanton_shifts(line: Line, finer: Line) -> list[tuple[Sample, float]]:
    """ν on the finer lattice less ν on this one, wherever both were solved at one energy."""
    pairs = ((sample, finer.at("epsilon", sample.epsilon)) for sample in line.samples)
    return [(sample, twin.nu - sample.nu) for sample, twin in pairs if twin]
