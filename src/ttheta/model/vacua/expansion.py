"""A polynomial formula in extended precision: its coefficients, extrema and rescaled form."""

from decimal import Decimal
from functools import reduce
from itertools import pairwise, zip_longest

from ttheta.errors import InputError
from ttheta.model.formulas.tree import MAX_POWER, Tree
from ttheta.model.potentials.polynomial import PolynomialPotential
from ttheta.model.vacua.vacuum import Landmark

Coefficients = list[Decimal]  # ascending

_ZERO = Decimal(0)
# A sum this much smaller than its terms is zero but for rounding.
_CANCELLED = Decimal("1e-110")
_CONVERGED = Decimal("1e-130")


def expand(tree: Tree) -> Coefficients | None:
    """The coefficients of a tree, or None if it is not a polynomial."""
    if isinstance(tree, Decimal):
        return [tree]
    if tree.operation == "field":
        return [_ZERO, Decimal(1)]
    operands = tree.operands
    if tree.operation == "^":
        base, power = operands
        if not (isinstance(power, Decimal) and power >= 0 and power == int(power)):
            return None
        factor = expand(base)
        return factor and reduce(_multiply, [factor] * int(power), [Decimal(1)])
    parts = [part for part in map(expand, operands) if part]
    if tree.operation not in "+*" or len(parts) < len(operands):
        return None
    if tree.operation == "*":
        return reduce(_multiply, parts)
    return _trimmed([_sum(list(terms)) for terms in zip_longest(*parts, fillvalue=_ZERO)])


class PolynomialLandscape:
    """Finds every real stationary point, whatever the scales."""

    def __init__(self, coefficients: Coefficients) -> None:
        if len(coefficients) < 2:
            raise InputError("the potential does not depend on the field, so it has no barrier")
        self.coefficients = coefficients

    def landmarks(self) -> list[Landmark]:
        slope = _derivative(self.coefficients)
        curvature = _derivative(slope)
        far = Decimal("Infinity").copy_sign(slope[-1])
        return [
            Landmark(Decimal("-Infinity"), -far if len(slope) % 2 else far),
            *(
                Landmark(x, _value(self.coefficients, x), _value(curvature, x))
                for x in _real_roots(slope)
            ),
            Landmark(Decimal("Infinity"), far),
        ]

    def domain_fault(self) -> None:
        return None

    def rescaled(
        self, vacuum: Landmark, scale: Decimal, true_vacuum: float | None
    ) -> PolynomialPotential:
        taylor, derivative = [], self.coefficients
        for k in range(len(derivative)):
            taylor.append(_value(derivative, vacuum.position) * scale ** (k - 2) / vacuum.curvature)
            derivative = [c / (k + 1) for c in _derivative(derivative)]
        return PolynomialPotential((0.0, 0.0, 0.0, *map(float, taylor[3:])), true_vacuum)


def _sum(terms: list[Decimal]) -> Decimal:
    total = sum(terms, _ZERO)
    return total if terms and abs(total) > _CANCELLED * max(map(abs, terms)) else _ZERO


def _trimmed(p: Coefficients) -> Coefficients:
    while len(p) > 1 and not p[-1]:
        p.pop()
    return p


def _multiply(p: Coefficients, q: Coefficients) -> Coefficients:
    if (degree := len(p) + len(q) - 2) > MAX_POWER:
        raise InputError(f"the formula holds a power of the field beyond the limit of {MAX_POWER}")
    terms = [
        [a * q[k - i] for i, a in enumerate(p) if 0 <= k - i < len(q)] for k in range(degree + 1)
    ]
    return _trimmed(list(map(_sum, terms)))


def _derivative(p: Coefficients) -> Coefficients:
    return [k * c for k, c in enumerate(p)][1:]


def _value(p: Coefficients, x: Decimal) -> Decimal:
    total = size = _ZERO
    for c in reversed(p):
        total, size = total * x + c, size * abs(x) + abs(c)
    return total if abs(total) > _CANCELLED * size else _ZERO


def _real_roots(p: Coefficients) -> list[Decimal]:
    """Each root once, ascending. Between two roots of p′ there is at most one of p."""
    if len(p) < 2:
        return []
    slope = _derivative(p)
    turns = _real_roots(slope)
    # Fujiwara's bound, rounded up to a power of ten.
    decades = [((c / p[-1]).adjusted() + 1) // k for k, c in enumerate(p[-2::-1], 1) if c]
    bound = 3 * Decimal(10) ** (max(decades, default=0) + 1)
    ends = [(x, _value(p, x)) for x in (-bound, *turns, bound)]
    roots = [x for x, value in ends if not value]
    for (low, at_low), (high, at_high) in pairwise(ends):
        if at_low * at_high < 0:
            roots.append(_root(p, slope, *((low, high) if at_low < 0 else (high, low))))
    return sorted(roots)


def _root(p: Coefficients, slope: Coefficients, below: Decimal, above: Decimal) -> Decimal:
    """Newton's method, kept between a point where p < 0 and one where p > 0."""
    x = _ZERO if below * above < 0 else (below + above) / 2
    stride = abs(above - below)
    while (value := _value(p, x)) and stride > _CONVERGED * abs(x):
        below, above = (x, above) if value < 0 else (below, x)
        rate = _value(slope, x)
        better = x - value / rate if rate else x
        if (better - below) * (better - above) >= 0 or 2 * abs(better - x) > stride:
            better = (below + above) / 2
        x, stride = better, abs(better - x)
    # One more step, so that what vanishes at the root vanishes well below _CANCELLED.
    rate = _value(slope, x)
    return x - reduce(lambda total, c: total * x + c, reversed(p)) / rate if rate else x
