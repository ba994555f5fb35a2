"""Solve many points into a folder; the same command resumes a scan that was cut short.

Each coordinate takes a list a,b,c or a range first:last:count, and two of them span a grid.
"""

import argparse

import numpy as np

from ttheta import api
from ttheta.cli import flags
from ttheta.cli.output import Output
from ttheta.errors import ConvergenceError, InputError
from ttheta.request import check_size


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_path(parser, "--out", "DIR", "the scan's folder", required=True)
    flags.add_point(parser, values)
    flags.add_path(parser, "--points", "FILE.csv", "a table with columns named like the flags")
    flags.add_model(parser)
    flags.add_settings(parser)
    parser.add_argument(
        "--ranks-per-solve",
        type=flags.count,
        default=1,
        metavar="N",
        help="under mpiexec, how many ranks share one line of points (default: 1)",
    )
    flags.add_progress(parser)


def run(args: argparse.Namespace) -> Output:
    from ttheta.io.scan_table import CSV, OK, REFUSED

    rows = api.scan(
        flags.model(args),
        out=args.out,
        **flags.point(args),
        points=args.points,
        **vars(flags.settings(args)),
        ranks_per_solve=args.ranks_per_solve,
        progress=True,
    )
    table = args.out / CSV
    failed = [row["status"] for row in rows if row["status"] != OK]
    if len(failed) == len(rows):
        kind = InputError if all(why.startswith(REFUSED) for why in failed) else ConvergenceError
        raise kind(f"no point was solved, and {table} has the reasons. The first was {failed[0]}")
    warnings = []
    if failed:
        warnings.append(f"{len(failed)} of {len(rows)} points failed; see the status column")
    if doubtful := sum(bool(row["warnings"]) for row in rows):
        warnings.append(f"{doubtful} of {len(rows)} points have warnings; see the warnings column")
    solved = len(rows) - len(failed)
    document = {"results": table, "points": len(rows), "ok": solved, "failed": len(failed)}
    text = f"{solved} of {len(rows)} points solved: {table}"
    return Output(document | {"warnings": warnings}, text, warnings)


def values(text: str) -> list[float]:
    """Numbers and ranges, separated by commas, as an argparse type."""
    found: list[float] = []
    for item in text.split(","):
        if ":" not in item:
            found.append(flags.number(item))
            continue
        if item.count(":") != 2:
            raise argparse.ArgumentTypeError(f"{item!r} is not a range first:last:count")
        first, last, count = map(flags.number, item.split(":"))
        if count < 1 or count != int(count):
            raise argparse.ArgumentTypeError(
                f"the range {item} is empty or fractional: in first:last:count, "
                "count is the number of points and not a step"
            )
        if (count == 1) != (first == last):
            raise argparse.ArgumentTypeError(f"the range {item} cannot hold {count:g} points")
        try:
            check_size(len(found) + int(count))
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        # Rounding makes 0.1:0.5:5 the same scan as 0.1,0.2,0.3,0.4,0.5.
        found += [float(f"{value:.14g}") for value in np.linspace(first, last, int(count))]
    return found
