"""A formula as a tree, and the functions that it may hold."""

import decimal
import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

MAX_POWER = 32
#: Enough digits to move a vacuum or subtract a constant without loss.
EXACT = decimal.Context(prec=150)


def _rounded(function: Callable[[float], float]) -> Callable[[Decimal], Decimal]:
    return lambda x: Decimal(function(float(x)))


FUNCTIONS: dict[str, Callable[[Decimal], Decimal]] = {
    "exp": EXACT.exp,
    "log": EXACT.ln,
    "log10": EXACT.log10,
    "sqrt": EXACT.sqrt,
    "sech": _rounded(lambda x: 1 / math.cosh(x)),
} | {
    name: _rounded(getattr(math, name))
    for circular in ("sin", "cos", "tan")
    for name in (circular, f"{circular}h", f"a{circular}", f"a{circular}h")
}


@dataclass(frozen=True)
class Node:
    """An operation (field, +, *, ^ or a function) and its operands. Constants are Decimals."""

    operation: str
    operands: tuple["Node | Decimal", ...] = ()
    index: int = 0  # of the field


Tree = Node | Decimal


def evaluate(operation: str, operands: tuple[Any, ...]) -> Decimal:
    """Apply an operation to numbers."""
    if operation == "+":
        return sum(operands, Decimal(0))
    if operation == "*":
        return math.prod(operands, start=Decimal(1))
    return operands[0] ** operands[1] if operation == "^" else FUNCTIONS[operation](operands[0])
