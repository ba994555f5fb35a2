"""Defaults that yield to the user's PETSc options, and PETSc's names for why a solver stopped."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from ttheta.engines.petsc.library import PETSc


@contextmanager
def defaults(values: Mapping[str, object], prefix: str = "") -> Iterator[None]:
    """Supply the options that the user has not set, and withdraw them afterwards.

    PETSc reads some options as late as the first solve, so wrap that too.
    """
    database = PETSc.Options(prefix or None)
    supplied = [name for name in values if not database.hasName(name)]
    for name in supplied:
        database.setValue(name, values[name])
    try:
        yield
    finally:
        for name in supplied:
            database.delValue(name)


def reason_name(reasons: type, code: int) -> str:
    """The name of `code` in a class such as `PETSc.SNES.ConvergedReason`."""
    names = (name for name, value in vars(reasons).items() if name.isupper() and value == code)
    return next(names, f"reason {code}")
