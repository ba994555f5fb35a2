"""How the solvers' cost grows with the lattice."""

import io
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from matplotlib.figure import Figure

from ttheta.io.files import write_atomically
from ttheta.studies.compare.compare import Row

_PANELS = {
    "linear_seconds": "linear seconds per Newton step",
    "linear_iterations": "iterations per Newton step",
    "memory_mb": "peak memory of a rank, MB",
}


def write(folder: Path, rows: Sequence[Row]) -> None:
    """Write compare.json and scaling.png, whose legend also names solvers that never converged."""
    document = json.dumps(list(map(asdict, rows)), indent=2)
    write_atomically(folder / "compare.json", document.encode())
    figure = Figure(figsize=(12, 4), layout="constrained")
    sizes = sorted({row.sites for row in rows})
    for axes, (key, title) in zip(figure.subplots(1, len(_PANELS)), _PANELS.items(), strict=True):
        for solver in dict.fromkeys(row.solver for row in rows):
            solved = (row for row in rows if row.solver == solver and row.converged)
            costs = {row.sites: cost for row in solved if (cost := getattr(row, key))}
            label = solver if costs else f"{solver} (no answer)"
            axes.plot(list(costs), list(costs.values()), "o-", label=label)
        axes.set(title=title, xlabel="$n_x$", xlim=(sizes[0] / 1.2, sizes[-1] * 1.2), xscale="log")
        if any(len(line.get_xdata()) for line in axes.lines):
            axes.set_yscale("log")
        axes.set_xticks(sizes, map(str, sizes))
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150)
    write_atomically(folder / "scaling.png", image.getvalue())
