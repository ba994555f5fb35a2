"""Finds the stationary points of a potential that is not a polynomial, by sampling all scales."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise

import numpy as np

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.model.potentials.analytic import Function
from ttheta.model.vacua.vacuum import Landmark

#: V, V′ or V″ at one point, as precisely as it can be had; NaN where it is not real.
Precise = Callable[[int, Decimal], Decimal]

_OFFSETS = np.geomspace(1e-24, 1e24, 48 * 300)
_MOST_POINTS = 16  # a periodic potential has no end of them
_NUDGE = Decimal("1e-70")  # off the point itself, where φ⁴ log φ² reads 0·∞


def survey(
    functions: Sequence[Function], precise: Precise, centres: Sequence[Decimal]
) -> list[Landmark]:
    """Samples spread out from each of `centres`. The points nearest to the first one are kept."""
    with np.errstate(all="ignore"):
        x = samples(functions[2], centres)
        x = np.union1d(x, _inflections(functions[2], x))
        slope = functions[1](x)
        real = np.flatnonzero(np.isfinite(slope) & np.isfinite(functions[0](x)))
    if not len(real):
        raise InputError("the potential is nowhere real and finite")
    marks = []
    for run in np.split(real, np.flatnonzero(np.diff(real) > 1) + 1)[:_MOST_POINTS]:
        sloped = run[slope[run] != 0]
        if len(sloped) > 1:
            marks += _landmarks(x[sloped], slope[sloped], precise, centres)
    return marks


def samples(curvature: Function, centres: Sequence[Decimal]) -> Array:
    """Points at all distances from each centre, but for where V is a parabola around it.

    There is one stationary point there at most, and the rounding of V′ would feign others.
    """
    rays = [float(c) + side * _OFFSETS for c in centres for side in (-1, 1)]
    x = np.unique(rays)
    for ray in rays:
        values = curvature(ray)
        parabolic = np.logical_and.accumulate(abs(values / values[0] - 1) < 1e-6).sum()
        if 1 < parabolic < len(ray):
            low, high = sorted((ray[0], ray[parabolic - 1]))
            x = x[(x < low) | (x > high) | (x == ray[parabolic - 1])]
    return x


def _inflections(curvature: Function, x: Array) -> Array:
    """Zeros of V″: one lies between a minimum and a maximum, however close they are."""
    sign = np.sign(curvature(x))
    index = np.flatnonzero(sign[:-1] * sign[1:] < 0)
    low, high = x[index], x[index + 1]
    for _ in range(30):
        middle = (low + high) / 2
        same = np.sign(curvature(middle)) == sign[index]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return low


def _landmarks(
    x: Array, slope: Array, precise: Precise, centres: Sequence[Decimal]
) -> list[Landmark]:
    def end(position: Decimal) -> Landmark:
        value = precise(0, position)
        return Landmark(position, Decimal("Infinity") if value.is_nan() else value)

    # Rounding can fake a change of sign, so the precise slope has the last word.
    changes = np.flatnonzero(np.diff(slope > 0))
    changes = changes[np.argsort(abs(x[changes] - float(centres[0])), kind="stable")[:1000]]
    points = [Decimal(p) for p in np.union1d(x[changes], x[changes + 1])]
    signs = [(p, s > 0) for p in points if (s := precise(1, p)).is_finite() and s]
    brackets = [(a, b) for (a, up), (b, still) in pairwise(signs) if up != still]
    kept = sorted(sorted(brackets, key=lambda ab: abs(ab[0] - centres[0]))[:_MOST_POINTS])
    first = kept[0][0] if kept != brackets and kept[0] != brackets[0] else Decimal(x[0])
    last = kept[-1][1] if kept != brackets and kept[-1] != brackets[-1] else Decimal(x[-1])
    marks = [end(first)]
    for low, high in kept:
        root = _root(precise, low, high, centres)
        value, rest, curvature = (precise(order, root + _NUDGE) for order in range(3))
        steep = max(abs(precise(1, low)), abs(precise(1, high)))
        if not (value + rest + curvature).is_finite() or abs(rest) > steep / 2:
            marks += [end(low), end(high)]  # a pole or a kink
        else:
            flat = abs(curvature) * (high - low) < steep * Decimal("1e-20")
            marks.append(Landmark(root, value, Decimal(0) if flat else curvature))
    return [*marks, end(last)]


def _root(precise: Precise, low: Decimal, high: Decimal, centres: Sequence[Decimal]) -> Decimal:
    def rises(x: Decimal) -> bool:
        return not precise(1, x).is_signed()

    for centre in centres:
        turns = rises(centre - _NUDGE) != rises(centre + _NUDGE) or not precise(1, centre)
        if low <= centre <= high and turns:
            return centre
    at_low = rises(low)
    for _ in range(110):
        middle = (low + high) / 2
        low, high = (middle, high) if rises(middle) == at_low else (low, middle)
    return low
