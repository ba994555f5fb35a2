"""Writes the output folder of `ttheta paper`: figures, tables, claims and report."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ttheta.figures.style import drawing
from ttheta.io import files
from ttheta.paper import (
    barrier_figure,
    extrapolation,
    quantum_figures,
    report,
    resolution,
    singularity_figures,
    suppression,
)
from ttheta.paper.claims import Claim
from ttheta.paper.results import Results

REPORT, CLAIMS = "report.html", "claims.json"
FIGURES = (
    suppression.suppression_map,
    suppression.slope_check,
    extrapolation.curves,
    extrapolation.chord,
    singularity_figures.histories,
    singularity_figures.positions,
    resolution.instantons,
    resolution.lattices,
    barrier_figure.sphaleron,
    quantum_figures.contour,
    quantum_figures.exponents,
)


def prepare(folder: Path) -> None:
    """Check that the output files can be written, before any solve."""
    stems = [f"{figure.name}.{kind}" for figure in FIGURES for kind in ("png", "pdf", "csv")]
    for name in (REPORT, CLAIMS, *stems):
        files.check_writable(folder / name)


def claims_document(claims: list[Claim]) -> dict[str, dict[str, Any]]:
    """The claims by name, as claims.json holds them."""
    return {
        claim.name: {key: value for key, value in asdict(claim).items() if key != "name"}
        | {"agrees": claim.agrees}
        for claim in claims
    }


def write(folder: Path, results: Results, claims: list[Claim], versions: dict[str, str]) -> None:
    """Write claims.json, each figure with its CSV file, and report.html."""
    document = json.dumps(claims_document(claims), indent=2, allow_nan=False)
    files.write_atomically(folder / CLAIMS, f"{document}\n".encode())
    pictures = []
    for figure in FIGURES:
        rows = list(figure.rows(results))
        columns = list(dict.fromkeys(name for row in rows for name in row))
        files.write_csv(folder / f"{figure.name}.csv", columns, rows)
        with drawing(folder / figure.name, size=figure.size) as canvas:
            figure.draw(canvas, results)
        pictures.append((figure, (folder / f"{figure.name}.png").read_bytes()))
    page = report.page(claims, results.failures, pictures, versions)
    files.write_atomically(folder / REPORT, page.encode())
