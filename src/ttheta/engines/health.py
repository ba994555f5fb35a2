"""Examine an installation, even a broken one."""

import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info

from ttheta.engines.petsc import startup
from ttheta.errors import InputError
from ttheta.runtime import launcher, memory, mpi, threads
from ttheta.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "sympy", "h5py", "matplotlib", "tqdm")
_LU_PACKAGES = ("petsc", "mumps", "superlu", "superlu_dist", "umfpack")


def versions() -> dict[str, str]:
    """Of Python, the libraries, and whichever of MPI, PETSc and SLEPc are running."""
    found = {"ttheta": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "missing"
    if "mpi4py.MPI" in sys.modules:
        found |= {"mpi4py": sys.modules["mpi4py"].__version__, "mpi": mpi.mpi_name()}
    for name in ("PETSc", "SLEPc"):
        if module := sys.modules.get(f"{name.lower()}4py.{name}"):
            found[name.lower()] = ".".join(map(str, module.Sys.getVersion()))
    return found


def examine() -> tuple[dict[str, Any], list[str], list[str]]:
    """The facts, the faults with their cures, and advice on what merely could be better."""
    facts: dict[str, Any] = {}
    faults: list[str] = []
    advice: list[str] = []

    @contextmanager
    def step() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            faults.append(str(error))

    with step():
        world = mpi.start_mpi().COMM_WORLD
        facts |= {"ranks": world.size, "mpiexec": _mpiexec() or "missing"}
        advice += _launcher_advice()
        facts["memory_limit_gb_per_rank"] = round(memory.limit_bytes(world) / 1e9, 1)
    if faults and launcher.size() > 1:  # PETSc would start MPI, which may abort.
        return {"versions": versions()}, faults, advice
    with step():
        petsc = startup.start_petsc()
        facts["scalar_type"] = np.dtype(petsc.ScalarType).name
        facts["index_bits"] = 8 * np.dtype(petsc.IntType).itemsize
        startup.check_scalars(petsc.ScalarType)
        startup.start_slepc()
    if not faults:
        from ttheta.engines.petsc.audit import has_lu

        facts["lu_packages"] = [name for name in _LU_PACKAGES if has_lu(name)]
        if "mumps" not in facts["lu_packages"]:
            advice.append("only --solver mumps needs MUMPS; configure PETSc with --download-mumps")
    facts["cores_per_rank"] = threads.cores_per_rank()
    facts["threads"] = max((pool["num_threads"] for pool in threadpool_info()), default=1)
    found = versions()
    if missing := [name for name, version in found.items() if version == "missing"]:
        faults.append(f"libraries are missing; run `pip install {' '.join(missing)}`")
    return {"versions": found} | facts, faults, advice


def _mpiexec() -> str | None:
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")


def _launcher_advice() -> list[str]:
    if not (own := _mpiexec()):
        return ["there is no mpiexec, so runs are serial; install the one of mpi4py's MPI"]
    advice = []
    open_mpi = mpi.mpi_name().startswith("Open MPI")
    for path in sorted({own, shutil.which("mpiexec") or own}):
        said = subprocess.run([path, "--version"], capture_output=True, text=True).stdout
        if said and open_mpi != any(name in said for name in ("Open MPI", "OpenRTE", "open-mpi")):
            advice.append(f"{path} is not from {mpi.mpi_name()}; use that MPI's own mpiexec")
    if open_mpi and os.geteuid() == 0 and "OMPI_ALLOW_RUN_AS_ROOT" not in os.environ:
        advice.append("as root, Open MPI's mpiexec needs --allow-run-as-root")
    return advice
