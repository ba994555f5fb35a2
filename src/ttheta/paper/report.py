"""Builds the report as one self-contained HTML page."""

import base64
from html import escape

from ttheta.paper.claims import CRITERION, Claim
from ttheta.paper.plotting import ReportFigure

_TITLE = "False vacuum decay induced by particle collisions, recomputed"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
table { border-collapse: collapse; width: 100%; }
th, td { text-align: left; vertical-align: top; padding: .4rem .6rem;
         border-bottom: 1px solid #ddd; }
td + td { width: 7rem; }
tr.differs { background: #fdf0e6; }
tr.differs td:last-child { font-weight: bold; }
small, footer { color: #555; }
figure { margin: 0 0 2rem; break-inside: avoid; }
img { max-width: 100%; }
"""
_INTRODUCTION = (
    "Every number and figure here was computed by this run, after Kuznetsov and Tinyakov, "
    "hep-ph/9703256. The potential is φ²/2 − φ⁴/4. Unless stated otherwise, the lattice is the "
    "paper's (L = 3, n_x = 80, T_M = 2.5, n_t = 450), and so are the branch of solutions and the "
    "units ε = E/18.9 and ν = N/10.5. F is the exponent of the suppression over its value at "
    "zero energy."
)


def page(
    claims: list[Claim],
    failures: list[str],
    pictures: list[tuple[ReportFigure, bytes]],
    versions: dict[str, str],
) -> str:
    """The HTML of the report. `pictures` pairs each figure with its PNG."""
    agreeing = sum(claim.agrees is True for claim in claims)
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{_tag('title', _TITLE)}\n<style>{_STYLE}</style>\n</head>\n<body>",
        _tag("h1", _TITLE),
        _tag("p", _INTRODUCTION),
        *_list("What did not converge", failures),
        *_list("Where we differ", _differences({claim.name: claim for claim in claims})),
        _tag("h2", "The claims"),
        _tag("p", f"{agreeing} of {len(claims)} agree. {CRITERION}"),
        "<table>\n<tr><th>Claim</th><th>Paper</th><th>Computed</th><th>Verdict</th></tr>",
        *map(_row, claims),
        "</table>",
        *(_figure(figure, png) for figure, png in pictures),
        _tag("footer", ", ".join(f"{name} {version}" for name, version in versions.items())),
        "</body>\n</html>\n",
    ]
    return "\n".join(parts)


def _differences(claims: dict[str, Claim]) -> list[str]:
    """Paragraphs that explain the main differences from the paper, if this run shows them."""
    found = []
    if (claim := claims["F_on_physical_branch"]).agrees is False:
        found.append(
            "Above the sphaleron's energy the paper follows solutions that do not describe the "
            "decay. Beyond a sharp line on the map, the field falls back to the false vacuum and "
            "has no right singularity. The paper notes the missing singularity from ε ≈ 1.5 on "
            "and puts it down to instability. But the physical solutions branch off at that line "
            "and land on the sphaleron, as Bezrukov, Levkov, Rebbi, Rubakov and Tinyakov found "
            "in the electroweak theory (hep-ph/0304180). They are more suppressed: "
            f"F = {claim.computed:.3f} at a point of the paper's line F = 0. This page keeps to "
            "the paper's branch, and the other commands take the physical one."
        )
    if (claim := claims["N_sph"]).agrees is False:
        found.append(
            f"The sphaleron decays into {claim.computed:.2f} particles, not {claim.paper:g}. "
            "The axes keep the paper's unit, so the periodic instantons end a little above ν = 1."
        )
    if (claim := claims["F_HG_1"]).computed is not None:
        found.append(
            f"A straight line from ν = 0.25 gives F_HG(1) = {claim.computed:.2f}, against the "
            f"paper's {claim.paper:g}. That is a lower bound and not the limit: F(ν) is convex, "
            "so a line from a smaller ν ends higher, and this lattice also underestimates F."
        )
    if (claim := claims["epsilon_star"]).agrees is False:
        found.append(
            f"The paper's recipe for ε* gives {claim.computed:.1f}, where it quotes about "
            f"{claim.paper:g}. It offers that as a rough estimate, and the recipe depends "
            "strongly on where the slope is taken."
        )
    return found


def _row(claim: Claim) -> str:
    cells = "".join(_tag("td", text) for text in claim.cells)
    statement = f"{escape(claim.statement)}<br>{_tag('small', claim.note)}"
    return f'<tr class="{"agrees" if claim.agrees else "differs"}"><td>{statement}</td>{cells}</tr>'


def _figure(figure: ReportFigure, png: bytes) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    caption = _tag("figcaption", f"{figure.caption} The numbers are in {figure.name}.csv.")
    image = f'<img alt="{escape(figure.title)}" src="{source}">'
    return f"<figure>\n{_tag('h2', figure.title)}\n{image}\n{caption}\n</figure>"


def _list(title: str, items: list[str]) -> list[str]:
    return [_tag("h2", title), "<ul>", *(_tag("li", x) for x in items), "</ul>"] if items else []


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"
