"""Splits a formula into numbers, names and operators, as people type them."""

import re
import unicodedata
from dataclasses import dataclass

from ttheta.errors import InputError

MAX_LENGTH = 4000
NEEDS_ANALYTIC = (
    "the method continues the field to complex values, so it needs an analytic potential"
)

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_PLAIN = str.maketrans("−–—·⋅×∗÷[]{}" + _SUPERSCRIPTS, "---****/()()0123456789-")
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?)
       | (?P<superscript>[{_SUPERSCRIPTS}]+)
       | (?P<name>\\?[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*)
       | (?P<operator>\*\*|[-+*/^()\[\]{{}}−–—·⋅×∗÷])
       | (?P<space>\s+)""",
    re.VERBOSE,
)
_HEADING = re.compile(r"\s*[VUvu]\s*(\(\s*\w+\s*\))?\s*:?=(?!=)")
_NUMBER = r"[-+−]?[0-9.]+(?:[eE][-+]?[0-9]+)?"
_TABLE = re.compile(rf"[\s\[({{]*{_NUMBER}(?:[\s,;:\[\](){{}}]+{_NUMBER}){{2,}}[\s,;\])}}]*")
_DATA_FILE = re.compile(r".*\.(csv|tsv|txt|dat|npy|npz|h5|json)\s*", re.IGNORECASE)
_NOT_ANALYTIC = re.compile(
    r"[|<>?≤≥%]|(?<!\w)(if|else)(?!\w)|(?<!\w)(f?abs|sign|sgn|min|max|minimum|maximum|floor|ceil"
    r"|ceiling|round|mod|heaviside|step|piecewise|where|clip|interp\w*|table|spline|re|im|real"
    r"|imag|conj|conjugate|arg)\s*[(\[]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Token:
    kind: str  # number, name, operator or end
    text: str
    place: int


def error_at(formula: str, place: int, problem: str) -> InputError:
    """An error that shows the formula, with a caret under `place`."""
    start = max(0, place - 60)
    line = "".join(c if c.isprintable() else " " for c in formula[start : place + 40])
    return InputError(f"{problem}\n    {line}\n    {' ' * (place - start)}^")


def plain_name(name: str) -> str:
    """One spelling for each name: λ and \\lambda are both lambda, and φ and ϕ are phi."""

    def spell(letter: str) -> str:
        words = unicodedata.name(letter, "").split()
        if words[:1] != ["GREEK"]:
            return letter
        word = words[-1].lower().replace("lamda", "lambda")
        return word.capitalize() if letter.isupper() else word

    name = "".join(map(spell, unicodedata.normalize("NFKC", name.strip().lstrip("\\"))))
    return "phi" if name == "varphi" else name


def tokenize(formula: str) -> list[Token]:
    if _TABLE.fullmatch(formula[:MAX_LENGTH]) or _DATA_FILE.fullmatch(formula[:MAX_LENGTH]):
        raise InputError(f"a table of values will not do: {NEEDS_ANALYTIC}. Fit a formula to it")
    if len(formula) > MAX_LENGTH:
        raise InputError(f"the formula has {len(formula)} characters; the limit is {MAX_LENGTH}")
    if found := _NOT_ANALYTIC.search(formula):
        culprit = found[0].rstrip("([ ")
        raise error_at(formula, found.start(), f"{culprit!r} is not analytic: {NEEDS_ANALYTIC}")
    place = heading.end() if (heading := _HEADING.match(formula)) else 0
    tokens = []
    while place < len(formula):
        match = _TOKEN.match(formula, place)
        if match is None:
            hint = "; decimals take a point" if formula[place] == "," else ""
            raise error_at(formula, place, f"{formula[place]!r} is not allowed in a formula{hint}")
        text = match[0].translate(_PLAIN).replace("**", "^")
        if match.lastgroup == "superscript":
            tokens.append(Token("operator", "^", place))
            for part in re.findall(r"-|\d+", text):
                tokens.append(Token("operator" if part == "-" else "number", part, place))
        elif match.lastgroup == "name":
            tokens.append(Token("name", plain_name(text), place))
        elif match.lastgroup != "space":
            tokens.append(Token(str(match.lastgroup), text, place))
        place = match.end()
    return [*tokens, Token("end", "", len(formula))]
