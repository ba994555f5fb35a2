"""Draw a saved solution (its field and its spectrum) or a scan (its map), as PNG and PDF."""

import argparse
from pathlib import Path

from ttheta import api
from ttheta.cli import flags
from ttheta.cli.output import Output
from ttheta.errors import InputError
from ttheta.io.files import user_path
from ttheta.point import Point


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", type=user_path, metavar="PATH", help="a file from `solve --out`, or a scan's folder"
    )
    parser.add_argument(
        "--out",
        type=user_path,
        metavar="DIR",
        help="where the pictures go (default: with the data)",
    )
    flags.add_progress(parser)


def run(args: argparse.Namespace) -> Output:
    from ttheta.runtime.parallel import on_root
    from ttheta.runtime.petsc import MPI

    paths = on_root(MPI.COMM_WORLD, lambda: _draw(args.path, args.out))
    return Output({"figures": paths}, "\n".join(map(str, paths)))


def _draw(path: Path, out: Path | None) -> list[Path]:
    from ttheta.io import files, scan_table
    from ttheta.io.plots.scan import save_scan_plot
    from ttheta.io.plots.solution import save_solution_plots

    if path.name == scan_table.CSV and path.is_file():
        path = path.parent
    if path.is_dir() and not (path / scan_table.TABLE).exists():
        raise InputError(f"{path} holds no scan; give a scan's folder or a file from `solve --out`")
    saved = api.load(path)
    home = path if path.is_dir() else path.parent
    folder = out or home
    files.check_writable(folder / "map.png")
    if isinstance(saved, Point):
        return save_solution_plots(saved, folder / path.stem)
    return save_scan_plot(saved, folder / "map", home.resolve().name)
