"""The results of a thermal study: the exponent at each temperature, for each model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, make_dataclass
from functools import cache
from typing import Any

from ttheta.engines import choose_engine
from ttheta.errors import InputError
from ttheta.readable import Readable, table, with_error
from ttheta.request import SET, Settings
from ttheta.studies.couplings import Coupling, columns
from ttheta.studies.thermal.least import LeastAction
from ttheta.studies.thermal.line import Line


@dataclass(frozen=True)
class ThermalPoint:
    """The decay rate Γ ∼ exp(−exponent) at one temperature, by tunnelling at the energy E.

    `usual_exponent` is min(S₃/T, S₄). If parameters vary, the point also has set_NAME for each. The
    results are None if the model failed.
    """

    temperature: float
    exponent: float | None = None
    exponent_error: float | None = None
    E: float | None = None
    branch: str | None = None  # sphaleron or instanton
    usual_exponent: float | None = None
    crossover_temperature: float | None = None
    crossover: str | None = None  # smooth or abrupt
    status: str = "ok"

    def __reduce__(self) -> tuple[Any, ...]:
        return _point, (vars(self),)


@dataclass(frozen=True, repr=False)
class Thermal(Readable):
    """The thermal exponents, with one point for each temperature and model.

    With several models the crossover here is None, and each point has that of its own model.
    """

    crossover_temperature: float | None
    crossover: str | None
    points: tuple[ThermalPoint, ...]
    warnings: tuple[str, ...]
    engine: str

    def summary(self) -> str:
        title = f"{len(self.points)} points, each with the crossover of its model"
        if self.crossover:
            title = f"{self.crossover} crossover at temperature {self.crossover_temperature:.6g}"
        rows = [_cells(vars(point), several=not self.crossover) for point in self.points]
        return f"{title}\n{table([list(rows[0]), *(list(row.values()) for row in rows)])}"


def gather(
    asked: Sequence[float],
    couplings: Sequence[Coupling],
    lines: Sequence[Line | Exception],
    settings: Settings,
) -> Thermal:
    """Evaluate each model's line of instantons at the temperatures `asked`, or note its error."""
    points: list[ThermalPoint] = []
    warnings: list[str] = []
    for coupling, line in zip(couplings, lines, strict=True):
        if isinstance(line, Line):
            rows, notes = _rows(line, asked), list(line.warnings)
            worst = max(row["exponent_error"] for row in rows) / line.zero_energy_exponent
            if worst > 10 * settings.tolerance + 2e-5:
                notes.append(f"the error reaches {worst:.1e} of the zero-energy exponent")
        else:
            status = f"{'refused' if isinstance(line, InputError) else 'failed'}: {line}"
            rows, notes = [{"temperature": each, "status": status} for each in asked], [status]
        points += (_point(row | columns(coupling)) for row in rows)
        warnings += (f"{label(coupling)}: {note}" if coupling else note for note in notes)
    only = points[0] if len(lines) == 1 else ThermalPoint(0.0)
    engine = choose_engine(settings.engine).name
    crossover = only.crossover_temperature, only.crossover
    return Thermal(*crossover, tuple(points), tuple(warnings), engine)


def label(coupling: Coupling) -> str:
    """The coupling as text, such as "g = 1, h = 2"."""
    return ", ".join(f"{name} = {value:g}" for name, value in coupling.items())


def usual_exponent(line: Line, temperature: float) -> float:
    """The usual estimate min(S₃/T, S₄), which considers only the sphaleron and the bounce."""
    return min(line.E_sph / temperature if temperature else math.inf, line.zero_energy_exponent)


def _rows(line: Line, asked: Sequence[float]) -> list[dict[str, Any]]:
    least = LeastAction(line)
    crossover = {"crossover_temperature": 1 / least.crossover_period, "crossover": least.crossover}
    return [
        {"temperature": each, "usual_exponent": usual_exponent(line, each), **crossover}
        | least.at(each)._asdict()
        for each in asked
    ]


def _point(values: Mapping[str, Any]) -> ThermalPoint:
    return _point_type(tuple(name for name in values if name.startswith(SET)))(**values)


@cache
def _point_type(names: tuple[str, ...]) -> type[ThermalPoint]:
    """A subclass of ThermalPoint with a dataclass field for each varied parameter.

    They must be dataclass fields for `asdict` and pandas to see them.
    """
    if not names:
        return ThermalPoint
    fields = [(name, float) for name in names]
    return make_dataclass("ThermalPoint", fields, bases=(ThermalPoint,), frozen=True, kw_only=True)


def _cells(point: dict[str, Any], several: bool) -> dict[str, str]:
    given = [*(name for name in point if name.startswith(SET)), "temperature"]
    names = ["exponent", "usual_exponent", "E", "branch"]
    names += ["crossover", "crossover_temperature"] * several
    cells = {name: _cell(point[name]) for name in (*given, *names)}
    if point["exponent"] is not None:
        cells["exponent"] = with_error(point["exponent"], point["exponent_error"])
    return cells


def _cell(value: float | str | None) -> str:
    return f"{value:.7g}" if isinstance(value, float) else value or "-"
