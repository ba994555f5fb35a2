"""Turns a SymPy expression or a Python function into a formula, so its derivatives are exact."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NoReturn

from numpy.lib.mixins import NDArrayOperatorsMixin

from ttheta.errors import InputError
from ttheta.model.tokens import NEEDS_ANALYTIC

_OPERATORS = {
    "add": "{} + {}",
    "subtract": "{} - ({})",
    "multiply": "({})*({})",
    "divide": "({})/({})",
    "power": "({})^({})",
    "negative": "-({})",
    "positive": "{}",
    "square": "({})^2",
    "log1p": "log(1 + {})",
    "expm1": "exp({}) - 1",
}


class _Trace(NDArrayOperatorsMixin):
    """Stands in for the field, and writes down what is done to it."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **_: Any) -> "_Trace":
        if ufunc.__name__.startswith(("less", "greater", "equal", "not_equal", "abs", "fabs")):
            self.__bool__()
        template = _OPERATORS.get(ufunc.__name__, ufunc.__name__ + "({})")
        return _Trace(template.format(*map(_text, inputs)))

    def __bool__(self, *_: Any) -> NoReturn:
        raise InputError(f"the function is piecewise, or reads a table: {NEEDS_ANALYTIC}")

    __array_function__ = __bool__


def _text(value: Any) -> str:
    if isinstance(value, _Trace):
        return value.text
    if isinstance(value, Real):
        return repr(float(value))
    raise TypeError(f"{type(value).__name__} is not a real number")


def traced_formula(function: Callable[..., Any], parameters: Mapping[str, float]) -> str:
    try:
        return _text(function(_Trace("phi"), **parameters))
    except (TypeError, AttributeError, IndexError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"the function cannot be differentiated exactly ({error}), and {NEEDS_ANALYTIC}. "
            "Write it with arithmetic and NumPy's functions, or pass the three functions "
            "(V, V′, V″)"
        ) from None


def sympy_formula(expression: Any, parameters: Mapping[str, float]) -> str:
    """The field is the symbol phi or, failing that, the only one with no value."""
    import sympy

    free = [s for s in expression.free_symbols if s.name not in parameters]
    if len(free) == 1 and not any(s.name == "phi" for s in expression.free_symbols):
        expression = expression.xreplace({free[0]: sympy.Symbol("phi")})
    rounded = {x: sympy.Symbol(f"({float(x)!r})") for x in expression.atoms(sympy.Float)}
    return str(expression.xreplace(rounded | {sympy.E: sympy.Symbol("exp(1)")}))
