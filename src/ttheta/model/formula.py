"""Parses a formula into a tree. Only the syntax listed here is allowed, and nothing is executed."""

import decimal
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ttheta.errors import InputError
from ttheta.model.tokens import Token, error_at, tokenize

MAX_DEPTH = 40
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
    for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "asinh")
}
_SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arcsinh": "asinh"}
_CONSTANTS = {"pi": Decimal("3.14159265358979323846264338327950288419716939937510582097494459")}


@dataclass(frozen=True)
class Node:
    """`operation` is phi, +, *, ^ or a function. What does not depend on phi is a Decimal."""

    operation: str
    operands: tuple["Node | Decimal", ...] = ()


Tree = Node | Decimal


def parse(formula: str, parameters: Mapping[str, float]) -> Node:
    """The tree of `formula`, with the parameters' values put in."""
    parser = _Parser(formula, parameters)
    with decimal.localcontext(EXACT):
        tree = parser.whole()
    if isinstance(tree, Decimal):
        raise InputError("the potential does not depend on phi, so it has no barrier")
    if unused := sorted(set(parameters) - parser.used):
        raise InputError(f"the parameter {unused[0]} is set, but is not in the formula {formula}")
    return tree


def _evaluate(operation: str, operands: tuple[Any, ...]) -> Decimal:
    if operation == "+":
        return sum(operands, Decimal(0))
    if operation == "*":
        return math.prod(operands, start=Decimal(1))
    return operands[0] ** operands[1] if operation == "^" else FUNCTIONS[operation](operands[0])


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, formula: str, parameters: Mapping[str, float]) -> None:
        self.formula = formula
        self.parameters = parameters
        self.tokens = tokenize(formula)[::-1]
        self.used: set[str] = set()
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[-1]

    def error(self, token: Token, problem: str) -> InputError:
        return error_at(self.formula, token.place, problem)

    def apply(self, token: Token, operation: str, *operands: Tree) -> Tree:
        if any(isinstance(operand, Node) for operand in operands):
            return Node(operation, operands)
        try:
            return self.checked(token, _evaluate(operation, operands))
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            raise self.error(token, "this has no finite real value") from None

    def checked(self, token: Token, value: Decimal) -> Decimal:
        if not value.is_finite():
            raise self.error(token, "this has no finite real value")
        if value and abs(value.adjusted()) > 300:
            raise self.error(token, "this number is outside the range from 1e-300 to 1e300")
        return value

    def whole(self) -> Tree:
        tree = self.sum()
        if self.next.kind != "end":
            raise self.error(self.next, "this bracket was never opened")
        return tree

    def sum(self) -> Tree:
        first, terms = self.next, [self.product()]
        while self.next.text in ("+", "-"):
            terms.append(self.product())
        return terms[0] if len(terms) == 1 else self.apply(first, "+", *terms)

    def product(self) -> Tree:
        first, factors, divided = self.next, [self.signed()], False
        while (token := self.next).text not in ("+", "-", ")", ""):
            if token.text in ("*", "/"):
                self.tokens.pop()
                divided = token.text == "/"
            elif token.kind == "number" or divided:
                # People mean both (1/2)*phi and 1/(2*phi) by "1/2 phi".
                raise self.error(token, "an operator is missing here; write * for a product")
            factor = self.signed()
            factors.append(self.apply(token, "^", factor, Decimal(-1)) if divided else factor)
        return factors[0] if len(factors) == 1 else self.apply(first, "*", *factors)

    def signed(self) -> Tree:
        token = self.next
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(token, f"the formula is nested more than {MAX_DEPTH} deep")
        if token.text in ("+", "-"):
            self.tokens.pop()
            tree = self.apply(token, "*", Decimal(token.text + "1"), self.signed())
        else:
            tree = self.power()
        self.depth -= 1
        return tree

    def power(self) -> Tree:
        base = self.atom()
        if self.next.text != "^":
            return base
        token, exponent = self.tokens.pop(), self.signed()
        if isinstance(base, Node) and isinstance(exponent, Decimal) and abs(exponent) > MAX_POWER:
            raise self.error(token, f"this power is beyond the limit of {MAX_POWER}")
        return self.apply(token, "^", base, exponent)

    def atom(self) -> Tree:
        token = self.next
        if token.text == "(":
            return self.bracket()
        if token.kind not in ("number", "name"):
            raise self.error(token, "a number, a name or an opening bracket is missing here")
        self.tokens.pop()
        if token.kind == "name":
            return self.name(token)
        try:
            return self.checked(token, Decimal(token.text))
        except ArithmeticError:
            raise self.error(token, "this number has too long an exponent") from None

    def bracket(self) -> Tree:
        opening = self.tokens.pop()
        tree = self.sum()
        if self.next.text != ")":
            raise self.error(opening, "this bracket is never closed")
        self.tokens.pop()
        return tree

    def name(self, token: Token) -> Tree:
        name = token.text
        if name == "phi":
            return Node("phi")
        if name in self.parameters:
            self.used.add(name)
            return Decimal(repr(self.parameters[name]))
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if (function := _SYNONYMS.get(name.lower(), name.lower())) in FUNCTIONS:
            if self.next.text != "(":
                raise self.error(token, f"{name} needs its argument in brackets: {name}(phi)")
            return self.apply(token, function, self.bracket())
        if self.next.text == "(":
            known = ", ".join(FUNCTIONS)
            raise self.error(token, f"{name} is neither set as a parameter nor one of {known}")
        hint = "write exp(x) for e^x" if name == "e" else "the field is called phi"
        raise self.error(
            token, f"the parameter {name} is not set; give it with --set {name}=VALUE ({hint})"
        )
