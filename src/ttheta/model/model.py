"""A user's potential, and the units that turn it into the solvers' own."""

import decimal
import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from ttheta.errors import InputError
from ttheta.model.expansion import PolynomialLandscape, expand
from ttheta.model.formula import parse
from ttheta.model.functions import FunctionLandscape
from ttheta.model.notation import plain_name
from ttheta.model.potential import Potential
from ttheta.model.tokens import NEEDS_ANALYTIC
from ttheta.model.tracing import TracedFunction, sympy_formula
from ttheta.model.tree import EXACT
from ttheta.model.vacuum import Decay, Landscape, find_decay


@dataclass(frozen=True)
class Units:
    """The user's field is vacuum + field·φ, and the internal unit of length is 1/mass.

    Multiply an internal energy by `energy`, and an action or a particle number by `action`.
    """

    mass: float
    vacuum: float
    field: float
    energy: float
    action: float


class Model:
    """One real field in 3+1 dimensions, with L = (∂φ)²/2 − V(φ).

    `potential` is a formula in phi, a SymPy expression, a function V(phi) written with NumPy, or
    three functions (V, V′, V″) of complex arrays. `parameters` gives values to the other names;
    functions get them as keywords. `false_vacuum` picks one of several, and need not be exact.
    """

    potential: Potential
    units: Units
    description: dict[str, Any]

    def __init__(
        self,
        potential: Any = "phi^2/2 - phi^4/4",
        parameters: Mapping[Any, float] | None = None,
        *,
        false_vacuum: float | None = None,
    ) -> None:
        values = _parameters(parameters)
        if false_vacuum is not None:
            false_vacuum = _number("the false vacuum", false_vacuum)
        with decimal.localcontext(EXACT):
            traced = None
            if callable(potential) and not hasattr(potential, "free_symbols"):
                traced = TracedFunction.of(potential, values)
                potential, values = traced.formula, {}
            text, values, landscape = _read(potential, values, false_vacuum)
            decay = find_decay(landscape, false_vacuum)
            self.units = _units(decay)
        self.potential = decay.potential
        self.description = {"potential": text, "parameters": values, "false_vacuum": false_vacuum}
        if traced:
            self._check(traced)

    def _check(self, traced: TracedFunction) -> None:
        """Across the barrier, and on to the true vacuum."""
        for reach in (1.0, self.potential.true_vacuum or 5.0):
            phi = reach * (np.linspace(0.03, 1, 12) + np.array([[0], [1e-5]]))
            v = phi**2 / 2 + self.potential.interaction(phi)
            units = self.units
            traced.check(units.vacuum + units.field * phi, (units.mass * units.field) ** 2 * v)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.potential, self.units))

    def __repr__(self) -> str:
        given = (f"{k}={v!r}" for k, v in self.description.items() if v not in (None, {}))
        return f"Model({', '.join(given)})"


def _read(
    potential: Any, values: dict[str, float], near: float | None
) -> tuple[str, dict[str, float], Landscape]:
    """The potential as text, the parameters that this text needs, and its landscape."""
    if isinstance(potential, tuple | list) and [*map(callable, potential)] == [True] * 3:
        functions = FunctionLandscape(potential, values, near)
        return functions.name, values, functions
    if hasattr(potential, "free_symbols"):
        potential = sympy_formula(potential, values)
    elif not isinstance(potential, str):
        raise InputError(
            "the potential must be a formula, a SymPy expression, a function or three functions "
            f"(V, V′, V″). A table of values will not do: {NEEDS_ANALYTIC}"
        )
    elif potential.startswith("<functions "):
        raise InputError("this model was given as Python functions; pass them again to rebuild it")
    names = dict(sorted((plain_name(name), value) for name, value in values.items()))
    if "phi" in names:
        raise InputError("phi is the field, and cannot be set as a parameter")
    if len(names) < len(values):
        raise InputError(f"one parameter is set under two spellings: {', '.join(values)}")
    potential = str(potential)
    tree = parse(potential, names)
    if coefficients := expand(tree):
        return potential, names, PolynomialLandscape(coefficients)
    from ttheta.model.symbolic import SymbolicLandscape  # SymPy is slow to load

    return potential, names, SymbolicLandscape(tree, near)


def _parameters(parameters: Any) -> dict[str, float]:
    """From a mapping, or anything else with items, such as a pandas Series."""
    if parameters is None:
        return {}
    if not hasattr(parameters, "items"):
        raise InputError(f"parameters must map names to numbers, not be {parameters!r}")
    values: dict[str, float] = {}
    for name, value in parameters.items():
        if str(name) in values:
            raise InputError(f"the parameter {name} is given twice")
        values[str(name)] = _number(f"the parameter {name}", value)
    return values


def _number(name: str, value: Any) -> float:
    try:
        number = float(np.asarray(value).item())
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite real number, not {value!r}")
    return number


def _units(decay: Decay) -> Units:
    mass, scale = decay.vacuum.curvature.sqrt(), decay.scale
    sizes = (mass, scale, scale**2 / mass, (scale / mass) ** 2)
    if not all(Decimal("1e-150") < abs(size) < Decimal("1e150") for size in sizes):
        raise InputError(
            f"a mass of {mass:.3g} with a barrier {abs(scale):.3g} away is beyond the range of "
            "floating-point numbers; choose other units"
        )
    return Units(float(mass), float(decay.vacuum.position) + 0.0, *map(float, sizes[1:]))
