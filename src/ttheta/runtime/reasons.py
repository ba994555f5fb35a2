"""PETSc's names for why a solver stopped."""


def reason_name(reasons: type, code: int) -> str:
    """The name of `code` in a class such as `PETSc.SNES.ConvergedReason`."""
    names = (name for name, value in vars(reasons).items() if name.isupper() and value == code)
    return next(names, f"reason {code}")
