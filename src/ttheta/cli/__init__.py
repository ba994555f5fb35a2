"""The command line: it parses flags and prints results, and does no numerics.

Each command in `parser.COMMANDS` is a module here, with `add_arguments(parser)` and
`run(args) -> Output`. `run` is called on every rank, with the engine started, and fails by raising
InputError or ConvergenceError. It imports the solvers itself, so that --help needs no PETSc.
"""

from ttheta.cli.entry import main

__all__ = ["main"]
