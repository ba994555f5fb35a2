"""Differentiates a SymPy expression in several fields."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import sympy


def derivatives(expression: Any, symbols: Sequence[Any]) -> list[list[Any]]:
    """Return the expression, its gradient and its Hessian, each as a flat list."""
    gradient = [_derivative(expression, x) for x in symbols]
    indices = range(len(symbols))
    pairs = combinations_with_replacement(indices, 2)
    upper = {(i, j): _derivative(gradient[i], symbols[j]) for i, j in pairs}
    return [[expression], gradient, [upper[min(i, j), max(i, j)] for i in indices for j in indices]]


def _derivative(f: Any, x: Any) -> Any:
    """Apply the sum, product and chain rules.

    SymPy's `diff` gives the same, but spends most of its time asking whether each part is zero.
    """
    if f.is_Atom:
        return sympy.S.One if f == x else sympy.S.Zero
    terms = []
    for i, part in enumerate(f.args):
        if (inner := _derivative(part, x)) is sympy.S.Zero:
            continue
        if f.is_Add:
            terms.append(inner)
        elif f.is_Mul:
            terms.append(sympy.Mul(*f.args[:i], inner, *f.args[i + 1 :]))
        elif f.is_Pow and i == 0:
            terms.append(sympy.Mul(f.exp, f.base ** (f.exp - 1), inner))
        elif f.is_Pow:
            terms.append(sympy.Mul(f, sympy.log(f.base), inner))
        else:
            terms.append(f.fdiff(i + 1) * inner)
    return sympy.Add(*terms)
