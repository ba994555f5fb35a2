"""Everything that `ttheta paper` leaves in its folder."""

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
PLATES = (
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
    """Find out before the work whether every file can be made."""
    stems = [f"{plate.name}.{kind}" for plate in PLATES for kind in ("png", "pdf", "csv")]
    for name in (REPORT, CLAIMS, *stems):
        files.check_writable(folder / name)


def claims_document(claims: list[Claim]) -> dict[str, dict[str, Any]]:
    return {
        claim.name: {key: value for key, value in asdict(claim).items() if key != "name"}
        | {"agrees": claim.agrees}
        for claim in claims
    }


def write(folder: Path, results: Results, claims: list[Claim], versions: dict[str, str]) -> None:
    document = json.dumps(claims_document(claims), indent=2, allow_nan=False)
    files.write_atomically(folder / CLAIMS, f"{document}\n".encode())
    pictures = []
    for plate in PLATES:
        rows = list(plate.rows(results))
        columns = list(dict.fromkeys(name for row in rows for name in row))
        files.write_csv(folder / f"{plate.name}.csv", columns, rows)
        with drawing(folder / plate.name, size=plate.size) as figure:
            plate.draw(figure, results)
        pictures.append((plate, (folder / f"{plate.name}.png").read_bytes()))
    page = report.page(claims, results.failures, pictures, versions)
    files.write_atomically(folder / REPORT, page.encode())
