"""Moves a formula in several fields to its false vacuum and mass eigenstates, in 100 digits."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import combinations
from typing import Any

import mpmath
import numpy as np
import sympy

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.model.formulas.tree import Tree
from ttheta.model.potentials.coupled import CoupledPotential
from ttheta.model.potentials.potential import force
from ttheta.model.potentials.program import Program, derivatives
from ttheta.model.potentials.routes import Way
from ttheta.model.units import Units
from ttheta.model.vacua.bubble import lowest_bubble
from ttheta.model.vacua.exits import Vacua, flat_direction
from ttheta.model.vacua.symbolic import DIGITS, cuts, expression_of
from ttheta.model.vacua.terrain import Minimum, Terrain, directions
from ttheta.model.vacua.ways import Exit

_MOST_TERMS = 1000  # a larger polynomial is evaluated as it was written
_NOISE = 1e-60
_MOST_WAYS = 12  # a periodic potential has no end of them


def coupled_decay(
    tree: Tree,
    names: Sequence[str],
    false_vacuum: Sequence[float] | None,
    true_vacuum: Sequence[float] | None,
    dimensions: int,
) -> tuple[CoupledPotential, Units]:
    near, beyond = (None if x is None else np.array(x) for x in (false_vacuum, true_vacuum))
    with mpmath.workdps(DIGITS), np.errstate(all="ignore"):
        formula = _Formula(tree, names)
        centres = [x for x in (near, beyond, np.zeros(len(names))) if x is not None]
        vacua = Vacua(formula.terrain, names, np.unique([*centres, formula.shifts()], axis=0))
        vacuum = vacua.false_vacuum(near)
        exits = vacua.exits(vacuum, beyond)[:_MOST_WAYS]
        origin = formula.polished(vacuum)
        allowed = [x for x in exits if x.is_named or beyond is None]
        # The barrier sets the scale of the fields, and is found with a provisional one.
        rough = vacuum.distance(allowed[0].point)
        potential, units = formula.rescaled(origin, rough, dimensions)

        def internal(path: Array) -> tuple[float, ...]:
            return tuple((path @ units.axes / units.field).tolist())

        def estimate(candidate: Exit) -> float:
            line = potential.along(internal(candidate.point - vacuum.position))
            return lowest_bubble(line, dimensions).energy * line.energy_unit(dimensions)

        first = min(allowed, key=estimate) if len(allowed) > 1 else allowed[0]
        path = first.point - vacuum.position
        if first.end:
            path = np.array(formula.polished(first.end) - origin, float).ravel()
        top = math.hypot(*potential.along(internal(path)).step)
        potential, units = formula.rescaled(origin, rough * top, dimensions)
        ways = tuple(
            Way(
                internal(x.point - vacuum.position),
                internal(x.end.position - vacuum.position) if x.end else None,
                x in allowed,
            )
            for x in sorted(exits, key=lambda x: x is not first)
        )
        potential = replace(
            potential,
            exit=internal(path),
            true_vacuum=internal(path) if first.end else None,
            ways=ways,
            towards=None if beyond is None else internal(beyond - vacuum.position),
        )
        _refuse_symmetry(potential, names, units)
    return potential, units


class _Formula:
    def __init__(self, tree: Tree, names: Sequence[str]) -> None:
        self.names, self.symbols = names, tuple(map(sympy.Symbol, names))
        self.expression = expression_of(tree, self.symbols)
        orders = derivatives(self.expression, self.symbols)
        self.terrain = Terrain([Program(order, self.symbols) for order in orders])
        self.precise = [Program(order, self.symbols, precise=True) for order in orders]

    def shifts(self) -> Array:
        """For each field the furthest zero of a linear part: a − 1e6 points at 1e6."""
        zeros: dict[Any, list[float]] = {x: [0.0] for x in self.symbols}
        for part in self.expression.atoms(sympy.Add):
            x, *others = part.free_symbols or [None, None]
            if not others and (rate := part.diff(x)).is_number and rate:
                zeros[x].append(float(-part.subs(x, 0) / rate))
        return np.array([max(sorted(values), key=abs) for values in zeros.values()])

    def hessian(self, x: Any) -> Any:
        n = len(x)
        return mpmath.matrix(np.reshape(self.precise[2].run(list(x)), (n, n)).tolist())

    def polished(self, minimum: Minimum) -> Any:
        """By Newton's method, which is slow or fails only if a mass vanishes."""
        x = mpmath.matrix(minimum.position.tolist())
        try:
            for _ in range(7):
                step = mpmath.lu_solve(self.hessian(x), self.precise[1].run(list(x)))
                x -= step
        except ArithmeticError:
            raise flat_direction(self.names, minimum) from None
        size = mpmath.norm(x) + 1e-30
        if mpmath.norm(step) > _NOISE * size:
            raise flat_direction(self.names, minimum)
        return x.apply(lambda value: value * (abs(value) > _NOISE * size))

    def rescaled(
        self, origin: Any, scale: float, dimensions: int
    ) -> tuple[CoupledPotential, Units]:
        """The potential, as yet without its way out."""
        squares, axes = _eigenstates(self.hessian(origin))
        shift = {
            x: sympy.sympify(x0 or 0) + sympy.Float(scale, DIGITS) * x
            for x, x0 in zip(self.symbols, origin, strict=True)
        }
        moved = self.expression.xreplace(shift)
        w, cancels = _interaction(moved, self.symbols, squares[0] * scale * scale)
        vacuum = tuple(map(float, origin))
        units = Units.of(Decimal(str(squares[0])), vacuum, Decimal(scale), dimensions)
        units = replace(units, axes=tuple(map(tuple, axes.tolist())))
        potential = CoupledPotential(
            units=units,
            identity=(self.expression, self.symbols, tuple(map(float, origin)), scale),
            masses_squared=tuple(float(square / squares[0]) for square in squares),
            true_vacuum=None,
            exit=(),
            space_dimensions=dimensions,
            axes=None if np.array_equal(axes, np.eye(len(axes))) else axes,
            functions=tuple(Program(order, self.symbols) for order in derivatives(w, self.symbols)),
            cancels=cancels,
            cuts=tuple(
                (name, Program([z.xreplace(shift)], self.symbols))
                for name, z in cuts(self.expression)
            ),
        )
        return potential, units


def _eigenstates(hessian: Any) -> tuple[list[Any], Array]:
    """Ascending squared masses, and their states as columns whose largest entry is positive."""
    hessian = hessian.apply(lambda x: x * (abs(x) > _NOISE * mpmath.norm(hessian)))
    squares, vectors = mpmath.eigsy(hessian)
    axes = np.array(vectors.tolist(), float)
    axes[abs(axes) < _NOISE] = 0
    main = abs(axes).round(12).argmax(axis=0)
    axes *= np.sign(axes[main, range(len(axes))])
    order = sorted(range(len(axes)), key=lambda a: (float(squares[a] / squares[0]), main[a]))
    return [squares[a] for a in order], axes[:, order] + 0.0


def _interaction(moved: Any, symbols: Sequence[Any], unit: Any) -> tuple[Any, bool]:
    """V less its terms up to the second order, over `unit`, and whether those had to cancel."""
    polynomial: list[Any] = []
    rest: list[Any] = []
    for term in sympy.Add.make_args(moved):
        count = len(term.free_symbols)
        small = term.is_polynomial() and math.comb(_degree(term) + count, count) <= _MOST_TERMS
        (polynomial if small else rest).append(term)
    terms = [t for t in sympy.Add.make_args(sympy.Add(*polynomial).expand()) if _degree(t) > 2]
    if rest:
        orders = derivatives(sympy.Add(*rest), symbols)
        monomials = [[1], symbols, [x * y / 2 for x in symbols for y in symbols]]
        for order, powers in zip(orders, monomials, strict=True):
            values = Program(order, symbols, precise=True).run([mpmath.mpf(0)] * len(symbols))
            terms += [-sympy.sympify(c) * x for c, x in zip(values, powers, strict=True)]
    terms = [t for t in terms if abs(t.as_coeff_Mul()[0]) > _NOISE * unit]
    return sympy.Add(*terms, *rest) / sympy.sympify(unit), bool(rest)


def _degree(polynomial: Any) -> int:
    if polynomial.is_number or polynomial.is_Symbol:
        return int(polynomial.is_Symbol)
    if polynomial.is_Pow:
        return _degree(polynomial.base) * int(polynomial.exp)
    degrees = list(map(_degree, polynomial.args))
    return max(degrees) if polynomial.is_Add else sum(degrees)


def _refuse_symmetry(potential: CoupledPotential, names: Sequence[str], units: Units) -> None:
    """A rotation that leaves v alone and moves every way out gives the sphaleron a zero mode."""
    n, exits = len(names), np.array([way.exit for way in potential.ways if way.allowed]).T
    phi = (directions(n, 8 * n * n) * np.linspace(0.5, 1.5, n)).T
    pull, pairs = force(potential, phi), list(combinations(range(n), 2))
    torques = np.array([pull[a] * phi[b] - pull[b] * phi[a] for a, b in pairs])
    torques /= abs(pull).sum(axis=0)
    rotations, sizes, _ = np.linalg.svd(np.nan_to_num(torques), full_matrices=False)
    for rotation in rotations.T[sizes < 1e-12]:
        generator = np.zeros((n, n))
        generator[tuple(np.transpose(pairs))] = rotation
        generator -= generator.T.copy()
        if np.all(np.linalg.norm(generator @ exits, axis=0) > 0.1 * np.linalg.norm(exits, axis=0)):
            turned = abs(units.axes @ generator).max(axis=1) > 1e-6
            raise InputError(
                f"the potential has a flat direction: it is the same when "
                f"{', '.join(np.array(names)[turned])} are rotated into each other, so the barrier "
                "is a ring. Use their modulus as one field, or break the symmetry"
            )
