"""Compares each claim of the paper with the computed value."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from ttheta.paper import extrapolation, resolution, suppression
from ttheta.paper.perturbation import chain_at
from ttheta.paper.published import E_SPH, LOWEST_NU, N_SPH
from ttheta.paper.results import COARSE_SITES, FINE_SITES, SITES, Results
from ttheta.paper.sampler import Sample

CRITERION = (
    "A number agrees if it is within the accuracy that the paper states, or else within half a "
    "unit of its last printed digit. Where the paper compares curves by eye, they agree within "
    "0.01. An exact formula must hold to 1e-6, and the law of the slopes to 1%."
)
#: The tolerance where the paper compares curves by eye: the last digit of the ν that it quotes.
_BY_EYE = 0.01
#: The tolerance for an exact formula, which leaves room for the integrator's own error.
_EXACT = 1e-6
#: The paper trusts its lattice above this ν.
_TRUSTED_NU = 0.35


@dataclass(frozen=True)
class Claim:
    """A number that the paper states, and the computed one.

    `computed` is None if a solution that it needs did not converge.
    """

    name: str
    statement: str
    paper: float
    tolerance: float
    computed: float | None
    note: str = ""

    @property
    def agrees(self) -> bool | None:
        if self.computed is None:
            return None
        return bool(abs(self.computed - self.paper) <= self.tolerance)

    @property
    def cells(self) -> tuple[str, str, str]:
        """The paper's value, ours and the verdict, for a table."""
        paper = f"{self.paper:g}" + (f" ± {self.tolerance:g}" if self.tolerance else "")
        if self.computed is None:
            return paper, "", "not converged"
        digits = 5 if self.tolerance < 0.01 * abs(self.paper) else 3 if self.paper else 2
        spec = f"#.{digits}g" if self.tolerance else "g"
        return paper, format(self.computed, spec), "agrees" if self.agrees else "differs"


def claims(results: Results) -> list[Claim]:
    """Evaluate all the paper's claims on these results."""
    groups = (_barrier, _quantum, _map, _extrapolations, _instantons, _lattices, _singularities)
    return [claim for group in groups for claim in group(results)]


def _barrier(results: Results) -> Iterator[Claim]:
    exact, lattice = results.sphalerons.continuum, results.sphalerons.lattice
    for name, statement, paper, key in (
        ("E_sph", "The sphaleron's energy", E_SPH, "sphaleron.energy"),
        ("omega2_negative", "ω² of its negative mode", -15.3, "sphaleron.omega2"),
        ("N_sph", "The particles that it decays into", N_SPH, "particles"),
    ):
        note = f"In the continuum. The paper's lattice gives {attrgetter(key)(lattice):.3f}."
        yield Claim(name, statement, paper, 0.05, attrgetter(key)(exact), note)


def _quantum(results: Results) -> Iterator[Claim]:
    runs = results.quantum
    for name, statement, errors in (
        ("solution", "q(t) on the contour", [abs(r.q - r.exact.q(r.t)).max() for r in runs]),
        ("period", "the period", [r.period - r.exact.period for r in runs]),
        ("exponent", "the WKB exponent", [r.exponent - r.exact.exponent for r in runs]),
        (
            "branch_points",
            "the branch points",
            [np.subtract(r.branch_points, r.exact.branch_points) for r in runs],
        ),
        (
            "branch_type",
            "|δq|² = 2√2 |δt| there",
            [r.branch_coefficient - 2 * math.sqrt(2) for r in runs],
        ),
    ):
        statement = f"V = 1/cosh²q: the error of the formula for {statement}"
        note = f"The largest over {len(runs)} energies."
        yield Claim(f"quantum_{name}", statement, 0, _EXACT, float(np.abs(errors).max()), note)


def _map(results: Results) -> Iterator[Claim]:
    found = suppression.map_slopes(results)
    errors = [abs(slope / law - 1) for sample, slope, law in found if not sample.doubts]
    others = [abs(slope / law - 1) for sample, slope, law in found if sample.doubts]
    yield Claim(
        "slope_error",
        "dN/dE = −T/θ along lines of constant F: the median relative error",
        0,
        _BY_EYE,
        float(np.median(errors)) if errors else None,
        f"Over {len(errors)} solutions that pass the lattice's checks, with dN/dE from "
        f"a spline through the line. The largest is {max(errors, default=0):.1%}, and "
        f"{max(others, default=0):.0%} among the {len(others)} that fail them.",
    )
    steps = [step for curve in results.curves.values() for step in np.diff(curve["F"])]
    yield _count_exceptions(
        "F_monotonic",
        "F grows as ν falls at fixed ε",
        [step > 0 for step in steps],
        "steps along the curves F(ν)",
    )


def _extrapolations(results: Results) -> Iterator[Claim]:
    star, note = extrapolation.epsilon_star(results.map[0]), ""
    if star and (end := results.map[0].at("epsilon", extrapolation.CHORD[1])):
        note = (
            "The line is convex, so the answer depends on where the slope is taken: the tangent "
            f"at ε = {end.epsilon:g} gives {end.epsilon - end.nu * end.inverse_slope:.1f}. Like "
            "the paper's, these solutions fall back to the false vacuum, and the lattice barely "
            "resolves them."
        )
    statement = "The line F = 0, continued from 2 < ε < 3, meets ν = 0 at ε*"
    yield Claim("epsilon_star", statement, 10, 0.5, star, note)

    curve = results.curves[1]
    trend = ", ".join(f"{s.intercept:.3f} from ν = {s.nu:.2f}" for s in curve.samples[-3:])
    yield Claim(
        "F_HG_1",
        "The two-particle limit F_HG(1), to the paper's 10%",
        0.8,
        0.08,
        extrapolation.two_particle_estimate(curve),
        f"The tangent at ν = {LOWEST_NU}. Tangents give {trend}: while they rise, each is only a "
        "lower bound on the limit. The command ttheta limit goes to smaller ν in the continuum.",
    )
    ends = {e: extrapolation.two_particle_estimate(line) for e, line in results.curves.items()}
    known = {epsilon: end for epsilon, end in ends.items() if end is not None}
    yield Claim(
        "F_HG_all",
        "Every curve F(ν) points to the same limit: the farthest from it",
        0.8,
        0.08,
        max(known.values(), key=lambda end: abs(end - 0.8)) if known == ends else None,
        "; ".join(f"{end:.2f} at ε = {epsilon:g}" for epsilon, end in known.items()) + ".",
    )


def _instantons(results: Results) -> Iterator[Claim]:
    fine = results.instantons[FINE_SITES]
    end = None if fine.failure else fine.samples[-1]
    theory = chain_at(end.epsilon) if end else None
    for name, symbol in (("nu", "ν"), ("F", "F")):
        yield Claim(
            f"perturbation_{name}",
            f"Instantons at n_x = {FINE_SITES} meet perturbation theory: the gap in {symbol}",
            0,
            _BY_EYE,
            getattr(end, name) - getattr(theory, name) if end else None,
            f"At ε = {end.epsilon:g}, where the lattice has {getattr(end, name):.4f}."
            if end
            else "",
        )
    shifts = resolution.instanton_shifts(results.instantons[SITES], fine)
    statement = f"Instantons at n_x = {SITES} are accurate above ν = {_TRUSTED_NU}: the gap in ν"
    yield _largest_gap("instantons_80_240", statement, shifts)


def _lattices(results: Results) -> Iterator[Claim]:
    offsets = [
        row
        for F, coarse in results.coarse_map.items()
        for row in resolution.offsets(results.map[F], coarse)
    ]
    statement = f"Lines at n_x = {COARSE_SITES} and {SITES} agree above ν = {_TRUSTED_NU}: the gap"
    yield _largest_gap("lines_40_80", statement, offsets)
    yield _count_exceptions(
        "finer_lines_higher",
        f"Lines at n_x = {SITES} lie above those at {COARSE_SITES}",
        [offset > 0 for _, offset in offsets],
        f"solutions, up to ε = {max((sample.epsilon for sample, _ in offsets), default=0):g}",
    )


def _count_exceptions(name: str, statement: str, holds: list[bool], among: str) -> Claim:
    """The claim that a statement always holds, measured by its number of exceptions."""
    count, note = holds.count(False) if holds else None, f"Among {len(holds)} {among}."
    return Claim(name, f"{statement}: the number of exceptions", 0, 0, count, note)


def _largest_gap(name: str, statement: str, gaps: list[tuple[Sample, float]]) -> Claim:
    """The claim that two curves agree, measured by their largest gap above the trusted ν."""
    trusted = [(sample, gap) for sample, gap in gaps if sample.nu > _TRUSTED_NU]
    if not trusted:
        return Claim(name, statement, 0, _BY_EYE, None)
    worst, gap = max(trusted, key=lambda pair: abs(pair[1]))
    median = np.median([abs(gap) for _, gap in trusted])
    note = (
        f"The largest of {len(trusted)}, at ε = {worst.epsilon:.2f} and ν = {worst.nu:.2f}. "
        f"The median is {median:.4f}."
    )
    return Claim(name, statement, 0, _BY_EYE, gap, note)


def _singularities(results: Results) -> Iterator[Claim]:
    samples = results.samples
    lefts = [sample.history.left for sample in samples if sample.history.left is not None]
    yield _count_exceptions(
        "left_singularity_missing",
        "Every solution has a left singularity",
        [sample.history.left is not None for sample in samples],
        "solutions on the map",
    )
    yield Claim(
        "left_singularity",
        "It lies within −0.5 < t < −0.3: the farthest from the middle",
        -0.4,
        0.15,
        max(lefts, key=lambda t: abs(t + 0.4), default=None),
        f"Here from {min(lefts, default=0):.2f} to {max(lefts, default=0):.2f}. The position "
        "depends on the gauge, which is the paper's only below the sphaleron's energy.",
    )
    crossings = results.boundary.samples
    returning = sum(sample.branch == "returning" for sample in samples)
    yield Claim(
        "right_singularity_lost",
        "The right singularity goes missing from about this ε on",
        1.5,
        0.05,
        min((sample.epsilon for sample in crossings), default=None),
        f"{returning} of {len(samples)} solutions lack it. They lie beyond one line, which passes "
        + ", ".join(f"ε = {sample.epsilon:.2f} at F = {sample.F:g}" for sample in crossings)
        + ".",
    )
    landed = next(iter(results.landing.samples), None)
    yield Claim(
        "F_on_physical_branch",
        "Those solutions still describe the decay: F at a point of the line F = 0",
        0,
        _BY_EYE,
        landed.F if landed else None,
        f"The solution that does reach the barrier, at ε = {landed.epsilon:g} and "
        f"ν = {landed.nu:.3f} on the same lattice."
        if landed
        else "",
    )
