"""The two ways to fail. Solvers raise them on every rank of their communicator together."""


class InputError(ValueError):
    """The request or the installation is at fault. The command exits with status 2."""


class ConvergenceError(RuntimeError):
    """There is no converged answer. The command exits with status 3."""
