"""`ttheta.save` and `ttheta.load`."""

from functools import partial
from typing import TYPE_CHECKING, Any

from ttheta.api import arguments
from ttheta.api.arguments import File
from ttheta.errors import InputError
from ttheta.io.files import user_path
from ttheta.point import Point
from ttheta.runtime import launcher
from ttheta.runtime.mpi import Comm
from ttheta.runtime.parallel import on_root

if TYPE_CHECKING:
    pass


def save(point: Point, path: File, *, comm: Comm = None) -> None:
    """Write a point and its field to an HDF5 file, overwriting nothing but a saved solution."""
    from ttheta.io import solution_file

    if not isinstance(point, Point):
        raise InputError("save takes the point first, and then the name of the file")
    # A single process need not start PETSc to write what SciPy has solved.
    engine = "scipy" if point.engine == "scipy" and launcher.size() == 1 else None
    on_root(
        arguments.communicator(comm, engine), partial(solution_file.write, user_path(path), point)
    )


def load(path: File) -> Any:
    """Read the Point in a file from `save`, or the rows that a scan's folder holds so far."""
    from ttheta.io import hdf5, scan_table, solution_file

    path = user_path(path)
    if path.is_dir() or hdf5.kind_of(path) == "scan":
        return scan_table.read(path).results()
    return solution_file.read(path)
