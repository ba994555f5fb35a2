"""Named sets of PETSc options for the linear solver, from the files in options/."""

from pathlib import Path

from ttheta.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the files inside the package; a checkout keeps them at its top.
_FOLDER = (
    _PACKAGE / "options" if (_PACKAGE / "options").is_dir() else _PACKAGE.parents[1] / "options"
)
_FACTOR_PACKAGE = "pc_factor_mat_solver_type"
_PC_CHOICE = ("pc_type", "pc_python_type")
_SERIAL_PACKAGES = ("petsc", "umfpack")
# Beyond these the sweep's n_x⁴ loses to the free field, or its ranks run out of columns.
_SWEEP_SITES = 2000
_SWEEP_SITES_PER_RANK = 8


def preset_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.opts"))


def solver_options(name: str | None, sites: int, ranks: int) -> dict[str, str]:
    """A preset's options without their dashes. With no name, those of the fastest solver.

    If the user has chosen a PC by option, the result suits that PC.
    """
    from ttheta.runtime.petsc import PETSc

    given = PETSc.Options().getAll()
    lu = _best_lu(given.get(_FACTOR_PACKAGE), ranks) if given.get("pc_type") == "lu" else None
    name = name or lu or _default(given, sites, ranks)
    options = _parse(name)
    if obstacle := _obstacle(options, ranks):
        raise InputError(f"the solver {name} {obstacle}; the solver sweep always works")
    if lu and _FACTOR_PACKAGE not in options:
        options |= {
            key: value
            for key, value in _parse(lu).items()
            if key.startswith(("pc_factor_", "mat_"))
        }
    elif options["ksp_type"] == "preonly" and any(
        given.get(key, options.get(key)) != options.get(key) for key in _PC_CHOICE
    ):
        # The user's PC may be inexact, and then needs a Krylov method around it.
        options |= {key: value for key, value in _parse("gmres-free").items() if "ksp_" in key}
    return options


def _best_lu(package: str | None, ranks: int) -> str | None:
    """A bare -pc_type lu would get PETSc's own, which needs help with pivots and is serial."""
    for name in ("mumps", "superlu-dist", "umfpack", "petsc-lu"):
        options = _parse(name)
        if package in (None, options[_FACTOR_PACKAGE]) and not _obstacle(options, ranks):
            return name
    return None


def _default(given: dict[str, str], sites: int, ranks: int) -> str:
    if given.get("pc_type") == "asm":
        return "gmres-asm"
    fits = _SWEEP_SITES_PER_RANK * (ranks - 4) <= sites <= _SWEEP_SITES
    return "sweep" if fits else "gmres-free"


def _parse(name: str) -> dict[str, str]:
    if name not in preset_names():
        raise InputError(f"there is no solver {name!r}; choose from {', '.join(preset_names())}")
    lines = (_FOLDER / f"{name}.opts").read_text(encoding="utf-8").splitlines()
    settings = filter(None, (line.partition("#")[0].split() for line in lines))
    return {option.removeprefix("-"): " ".join(value) for option, *value in settings}


def _obstacle(options: dict[str, str], ranks: int) -> str | None:
    from ttheta.runtime.petsc import PETSc

    package = options.get(_FACTOR_PACKAGE)
    library = "suitesparse" if package == "umfpack" else package
    if package not in (None, "petsc") and not PETSc.Sys.hasExternalPackage(library):
        return f"needs {library}, which is missing from this PETSc"
    if ranks > 1 and package in _SERIAL_PACKAGES:
        return "runs on one rank only"
    return None
