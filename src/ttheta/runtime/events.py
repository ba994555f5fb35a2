"""The stages that ttheta shows in -log_view."""

from collections.abc import Callable
from contextlib import AbstractContextManager

#: PETSc adds up the ranks' events by number, so every rank registers all of them, in this order.
NAMES = (
    *(f"TTheta{stage}" for stage in ("Residual", "Jacobian")),
    *(f"Sweep{stage}" for stage in ("Read", "March", "Restart", "Close", "Solve")),
    *(f"Elim{stage}" for stage in ("Factor", "Exchange", "Solve")),
    *(f"Free{stage}" for stage in ("Factor", "Transform", "Exchange", "Modes", "Border")),
)

#: How code without PETSc marks a stage: `with event(name)`. `nullcontext` marks nothing.
Event = Callable[[str], AbstractContextManager[object]]
