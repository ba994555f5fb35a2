"""A formula that is not a polynomial. SymPy differentiates it, and mpmath evaluates it closely."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.core.cache import clear_cache

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.model.formulas.tokens import NEEDS_ANALYTIC
from ttheta.model.formulas.tree import Tree
from ttheta.model.potentials.analytic import AnalyticPotential, taylor_series
from ttheta.model.vacua.domain import domain_fault
from ttheta.model.vacua.survey import survey
from ttheta.model.vacua.vacuum import Landmark

_PHI = sympy.Symbol("phi")
DIGITS = 100
_MOST_OPERATIONS = 300
_OPERATIONS: dict[str, Any] = {
    "+": sympy.Add,
    "*": sympy.Mul,
    "^": sympy.Pow,
    "log10": lambda x: sympy.log(x) / sympy.log(10),
    "sech": lambda x: 1 / sympy.cosh(x),
}


class SymbolicLandscape:
    """`near` says where to look, among the endless vacua of a periodic potential."""

    def __init__(self, tree: Tree, near: float | None) -> None:
        expression = expression_of(tree, [_PHI])
        self.expression = expression
        self.derivatives = _derivatives(expression)
        self.close = [sympy.lambdify(_PHI, d, "mpmath") for d in self.derivatives]
        self.centres = [Decimal(c) for c in dict.fromkeys([near or 0, 0])] + _centres(expression)

    def landmarks(self) -> list[Landmark]:
        with mpmath.workdps(DIGITS):
            return survey(list(map(_Numeric, self.derivatives)), self._precise, self.centres)

    def domain_fault(self) -> str | None:
        return domain_fault(list(map(_Numeric, self.derivatives)), self.centres)

    def _precise(self, order: int, x: Decimal) -> Decimal:
        try:
            return Decimal(str(self.close[order](mpmath.mpf(str(x)))))
        except (ArithmeticError, ValueError):
            return Decimal("NaN")

    def rescaled(
        self, vacuum: Landmark, scale: Decimal, true_vacuum: float | None
    ) -> AnalyticPotential:
        origin, step, depth, mass2 = (
            sympy.Float(str(x), DIGITS) if x else 0
            for x in (vacuum.position, scale, vacuum.value, vacuum.curvature)
        )

        def moved(expression: Any) -> Any:
            """With the powers of the shifted field collected, before anything is rounded."""
            terms = sympy.Add.make_args(expression.xreplace({_PHI: origin + step * _PHI}))
            return sympy.Add(*(t.expand() if t.is_polynomial(_PHI) else t for t in terms))

        def curvature(points: Array) -> Array:
            with mpmath.workdps(DIGITS):
                x0, s, m2 = map(mpmath.mpf, (origin, step, mass2))
                try:
                    return np.array([complex(self.close[2](x0 + s * z) / m2 - 1) for z in points])
                except ArithmeticError:
                    return np.full(len(points), np.inf)

        w = (moved(self.expression) - depth) / (mass2 * step**2) - _PHI**2 / 2
        with np.errstate(all="ignore"):
            series = taylor_series(curvature, 2e-15)
        return AnalyticPotential(
            (self.expression, vacuum.position, scale),
            true_vacuum,
            tuple(map(_Numeric, _derivatives(w))),
            series,
            tuple((name, _Numeric(moved(z))) for name, z in cuts(self.expression)),
        )


def expression_of(tree: Tree, symbols: Sequence[Any]) -> Any:
    """The formula in these fields, less its constant."""
    clear_cache()  # it would keep the expressions of hundreds of earlier models
    expression = _expression(tree, symbols).as_independent(*symbols, as_Add=True)[1]
    if (
        expression.has(sympy.zoo, sympy.nan, sympy.I)
        or expression.is_number
        or not all(x.is_real for x in expression.atoms(sympy.Pow, sympy.Function) if x.is_number)
    ):
        raise InputError("the potential is not a finite real function of the field")
    if sympy.count_ops(expression) > (limit := _MOST_OPERATIONS * len(symbols)):
        raise InputError(f"the formula is beyond the limit of {limit} operations")
    for power in expression.atoms(sympy.Pow):
        if power.base.is_nonpositive and power.exp.free_symbols:
            raise InputError(f"{power} is not a finite real function of the field")
        if power.base.is_Pow and power.base.exp.is_even and (power.base.exp * power.exp).is_odd:
            raise InputError(f"{power} is an absolute value: {NEEDS_ANALYTIC}")
    return expression


def _expression(tree: Tree, symbols: Sequence[Any]) -> Any:
    if isinstance(tree, Decimal):
        exact = len(tree.as_tuple().digits) < 8 and abs(tree.adjusted()) < 4
        return sympy.Rational(str(tree)) if exact else sympy.Float(str(tree), DIGITS)
    if tree.operation == "field":
        return symbols[tree.index]
    build = _OPERATIONS.get(tree.operation) or getattr(sympy, tree.operation)
    return build(*(_expression(x, symbols) for x in tree.operands))


def _derivatives(expression: Any) -> list[Any]:
    slope = expression.diff(_PHI)
    return [expression, slope, slope.diff(_PHI)]


class _Numeric:
    """An expression as a function of arrays, which pickles."""

    def __init__(self, expression: Any) -> None:
        self.expression = expression
        # The code that SymPy generates holds only phi, numbers and the parser's functions.
        self.function = sympy.lambdify(_PHI, sympy.nfloat(expression, 20), [np], cse=True)

    def __call__(self, phi: Array) -> Array:
        values = self.function(phi)
        return np.broadcast_to(values, phi.shape) if phi.ndim else values

    def __reduce__(self) -> tuple[Any, ...]:
        return _Numeric, (self.expression,)


def _centres(expression: Any) -> list[Decimal]:
    """The zeros of the linear parts: phi − 1e6 says that something happens near 1e6."""
    zeros = set()
    for part in expression.atoms(sympy.Add):
        if (rate := part.diff(_PHI)).is_number and rate:
            zeros.add(Decimal(str((-part.subs(_PHI, 0) / rate).evalf(DIGITS))))
    return sorted(zeros)[:8]


def cuts(expression: Any) -> list[tuple[str, Any]]:
    """The name of each many-valued part, with the quantity that is negative on its cut."""
    return sorted(((str(part), z) for part, z in _cuts(expression) if z.free_symbols), key=str)


def _cuts(expression: Any) -> Iterator[tuple[Any, Any]]:
    yield from ((p, p.base) for p in expression.atoms(sympy.Pow) if not p.exp.is_integer)
    yield from ((f, f.args[0]) for f in expression.atoms(sympy.log))
    yield from (
        (f, 1 - f.args[0] ** 2) for f in expression.atoms(sympy.asin, sympy.acos, sympy.atanh)
    )
    yield from ((f, f.args[0] - 1) for f in expression.atoms(sympy.acosh))
    yield from ((f, 1 + f.args[0] ** 2) for f in expression.atoms(sympy.atan, sympy.asinh))
