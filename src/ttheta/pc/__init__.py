"""Preconditioners for bordered block-tridiagonal matrices.

Select one with `-pc_type python -pc_python_type ttheta.pc.NAME`.
"""

from importlib import import_module

# Loaded on demand, because they bring in numba and PETSc.
_MODULES = {
    "Elimination": "elimination.preconditioner",
    "FreeField": "free_field",
    "Radial": "radial",
    "Sweep": "sweep",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> type:
    if name not in _MODULES:
        raise AttributeError(f"ttheta.pc has no {name!r}; its PCs are {', '.join(_MODULES)}")
    from ttheta.engines import choose_engine

    choose_engine().require_petsc(f"ttheta.pc.{name}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
