"""Points, lattices and their provenance as plain data."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any, get_type_hints

from ttheta.lattice.spec import Lattice
from ttheta.point import SCALARS, Point
from ttheta.request import Settings


@dataclass(frozen=True, eq=False)
class RecordedPoint(Point):
    """A point with what a file says about its origin: model, settings, options and versions."""

    provenance: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, point: Point, provenance: dict[str, Any], snes: Any = None) -> "RecordedPoint":
        values = {item.name: getattr(point, item.name) for item in fields(Point)}
        return cls(**values | {"snes": snes}, provenance=provenance)


def provenance(model_description: Any, settings: Settings) -> dict[str, Any]:
    # Imported here so that files can be read without PETSc.
    from ttheta.runtime.health import versions
    from ttheta.runtime.petsc import PETSc

    return {
        "model": model_description,
        "settings": asdict(settings),
        "petsc_options": PETSc.Options().getAll(),
        "versions": versions(),
    }


def point_document(point: Point) -> dict[str, Any]:
    """What `solve --json` prints."""
    return {name: _plain(getattr(point, name)) for name in SCALARS} | {
        "lattice": asdict(point.lattice) if point.lattice else None,
        "checks": {name: _plain(value) for name, value in point.checks.items()},
        "warnings": list(point.warnings),
    }


def lattice_from(values: dict[str, Any]) -> Lattice:
    """The inverse of `asdict`. Fields that an older file lacks take their defaults."""
    types: dict[str, Any] = get_type_hints(Lattice)
    rebuilt: dict[str, Any] = {
        name: types[name](**value) if isinstance(value, dict) else value
        for name, value in values.items()
    }
    return Lattice(**rebuilt)


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value
