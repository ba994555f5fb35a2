"""A case is a random model and a random request. The seed and its number fix both."""

import math
import signal
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations
from types import FrameType
from typing import Any

import numpy as np
from numpy.random import Generator

import ttheta
from auditing.models import FAMILIES, Recipe
from ttheta.engines.petsc.library import MPI

Request = dict[str, float]

PAIRS = tuple(combinations(("epsilon", "particles", "period", "theta", "suppression"), 2))
REGIONS = ("theta = 0", "below E_sph", "above E_sph", "F = 0 or T = 0")
#: The share of the cases in each. Most collisions take minutes with three or more fields, and in
#: the families that need a very long AB.
_SLOW_TO_LINEARISE = ("tilted_cosine", "exponential", "higgs_and_singlet")
_SHARES, _SHARES_IF_SLOW = (0.25, 0.45, 0.25, 0.05), (0.7, 0.25, 0.05, 0.0)
#: Few particles are drawn only where the collision shrinks with them, since the rest take minutes.
_SHRINKING = ("quartic",)
#: An electroweak case gets this many times as long as a scalar one.
_ELECTROWEAK_ALLOWANCE = 3


class OutOfTime(BaseException):
    """A run has used up the CPU time that the audit gives it. No solver catches this."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """End the block after so much CPU time, at the next moment outside an engine or an import."""

    end = time.process_time() + seconds

    def interrupt(_: int, frame: FrameType | None) -> None:
        if time.process_time() < end:
            return
        files = [each.f_code.co_filename for each, _ in traceback.walk_stack(frame)]
        if not any("engines" in file or "importlib" in file or "numba" in file for file in files):
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise OutOfTime

    signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds, 0.002)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def pace() -> float:
    """The CPU seconds of the usual point, once all is loaded. A busy neighbour slows a core."""
    start = time.process_time()
    ttheta.solve(energy=16, particles=6, comm=MPI.COMM_SELF).snes.destroy()
    return time.process_time() - start


@dataclass
class Case:
    seed: int
    number: int

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng([self.seed, self.number])
        family = FAMILIES[self.number % len(FAMILIES)]
        self.family, self.recipe = family.__name__, family(self.rng)
        is_slow = len(self.recipe.fields) > 2 or self.family in _SLOW_TO_LINEARISE
        #: How many times the audit's patience it gets.
        self.allowance = _ELECTROWEAK_ALLOWANCE if self.family == "electroweak" else 1
        shares = _SHARES_IF_SLOW if is_slow and self.allowance == 1 else _SHARES
        self.region = str(self.rng.choice(REGIONS, p=shares))
        self.request: Request = {}

    def start(self) -> None:
        """Build the model and its barrier, which sets the scales of the request."""
        self.model = self.recipe.model()
        self.barrier = barrier(self.model)
        guess = _guessed_point(self.rng, self.region, self.family, self.barrier, self.model)
        self.request = {name: float(f"{guess[name]:.4g}") for name in _pair(self.rng, self.region)}

    def solve(self, request: Request, model: Any = None, **how: Any) -> ttheta.Point:
        point = ttheta.solve(model or self.model, **request, **how, comm=MPI.COMM_SELF)
        if point.snes is not None:
            point.snes.destroy()
        return point

    def command(self, request: Request | None = None, recipe: Recipe | None = None) -> str:
        """The command line of a request, or of the barrier if it is empty."""
        request = self.request if request is None else request
        words = [f"--{name} {value:.10g}" for name, value in request.items()]
        name = "solve" if request else "sphaleron"
        return " ".join(["ttheta", name, (recipe or self.recipe).flags(), *words])


def barrier(model: ttheta.Model) -> Any:
    return ttheta.barrier(model, comm=MPI.COMM_SELF)


def _pair(rng: Generator, region: str) -> tuple[str, str]:
    """Half of the requests use the pairs that users ask for most."""
    if region == "theta = 0":
        others = ["epsilon", "suppression", "particles", "period"]
        return str(rng.choice(others, p=[0.6, 0.2, 0.1, 0.1])), "theta"
    if region == "F = 0 or T = 0":
        return (("epsilon", "suppression"), ("particles", "period"))[rng.integers(2)]
    usual = (("epsilon", "particles"), ("epsilon", "theta"))
    return usual[rng.integers(2)] if rng.random() < 0.5 else PAIRS[rng.integers(len(PAIRS))]


def _guessed_point(
    rng: Generator, region: str, family: str, barrier: Any, model: ttheta.Model
) -> Request:
    """Five coordinates that roughly fit together in most models, so that any two may be asked."""
    period = 2 * math.pi / math.sqrt(-barrier.omega2_negative)
    most = barrier.N_sph or 0.8 * barrier.E_sph / model.units.mass
    if region == "theta = 0":
        epsilon, theta = rng.uniform(0.12, 0.98), 0.0
        nu, suppression = epsilon**1.1, 1 - epsilon
        period *= rng.uniform(0.92, 1.12)
    elif region == "below E_sph":
        epsilon = rng.uniform(0.35, 1)
        theta = rng.uniform(0.15, 5 if family in _SHRINKING else 2.2)
        nu = epsilon * math.exp(-0.25 * theta) * rng.uniform(0.85, 0.97)
        suppression, period = 1 - epsilon * math.exp(-0.1 * theta), period / (1 + 0.5 * theta)
    else:
        epsilon, nu = rng.uniform(1.03, 1.9), rng.uniform(0.45, 0.9)
        theta, suppression = 4.5 * (1 - nu), 0.4 * (1 - nu) ** 2
        period *= rng.uniform(0.05, 0.3)
        if region == "F = 0 or T = 0":
            nu, suppression, period = max(nu, 0.62), 0.0, 0.0
    values = (epsilon, nu * most, period, theta, suppression)
    return dict(
        zip(("epsilon", "particles", "period", "theta", "suppression"), values, strict=True)
    )
