"""Recompute hep-ph/9703256: its figures, their numbers, and a report on each of its claims."""

import argparse
from typing import TYPE_CHECKING

from ttheta.cli import flags, output
from ttheta.cli.output import Output
from ttheta.errors import ConvergenceError
from ttheta.io.files import user_path
from ttheta.runtime.progress import stage

if TYPE_CHECKING:
    from ttheta.studies.paper.plan import Plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=user_path,
        required=True,
        metavar="DIR",
        help="the folder of figures and report",
    )
    flags.add_progress(parser)


def run(args: argparse.Namespace, plan: "Plan | None" = None) -> Output:
    from ttheta.io.plots.paper import folder
    from ttheta.runtime.health import versions
    from ttheta.runtime.parallel import on_root
    from ttheta.runtime.petsc import MPI
    from ttheta.studies.paper.claims import claims
    from ttheta.studies.paper.plan import Plan
    from ttheta.studies.paper.results import compute

    comm, report = MPI.COMM_WORLD, args.out / folder.REPORT
    on_root(comm, lambda: folder.prepare(args.out))
    results = compute(plan or Plan(), comm, progress=True)
    verdicts = claims(results)
    output.note("drawing the figures")
    with stage("drawing the figures"):
        on_root(comm, lambda: folder.write(args.out, results, verdicts, versions()))
    if failures := results.failures:
        raise ConvergenceError(
            f"{len(failures)} lines end early, and {report} shows the rest. {failures[0]}"
        )
    rows = [("claim", "paper", "computed", ""), *((each.name, *each.cells) for each in verdicts)]
    document = {"report": report, "claims": folder.claims_document(verdicts), "warnings": []}
    return Output(document, f"{output.table(rows)}\n\nThe report is {report}")
