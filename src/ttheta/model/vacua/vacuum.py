"""Picks the false vacuum and its lowest barrier from the stationary points of V."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Protocol

import numpy as np

from ttheta.errors import ConvergenceError, InputError
from ttheta.model.potentials.routes import OtherSide
from ttheta.model.units import Units
from ttheta.model.vacua.bubble import lowest_bubble

# Depths are equal if they differ by less than this share of the barrier between them.
_DEGENERATE = Decimal("1e-12")
# Trial bubbles are good to a few per cent, so this ratio between two of them decides.
_DECISIVE = 1.15


@dataclass(frozen=True)
class Landmark:
    """A stationary point with V and V″ there, or an end of the range in which V is real."""

    position: Decimal
    value: Decimal
    curvature: Decimal = Decimal("NaN")

    @property
    def is_end(self) -> bool:
        return self.curvature.is_nan()


class Landscape(Protocol):
    """A potential in the user's units."""

    def landmarks(self) -> list[Landmark]:
        """In ascending order, with an end on either side of each run of stationary points."""

    def domain_fault(self) -> str | None:
        """Says where V is complex, or that a vacuum lies at the edge of where it is real."""

    def rescaled(self, vacuum: Landmark, scale: Decimal, true_vacuum: float | None) -> Any:
        """The Potential of φ, a dataclass, where the user's field is the vacuum + scale·φ."""


@dataclass(frozen=True)
class Decay:
    """The potential on one side of a false vacuum, and the units that put its barrier at +1."""

    potential: Any
    units: Units


def find_decay(
    landscape: Landscape, false_vacuum: float | None, towards: float | None, dimensions: int
) -> Decay:
    """The way out of the false vacuum that leads to `towards`, or has the lowest sphaleron."""
    marks = landscape.landmarks()
    has_exit = any(_exits(marks, i, -_DEGENERATE) for i in _minima(marks))
    if not has_exit and (fault := landscape.domain_fault()):
        raise InputError(fault)
    index = _only_candidate(marks) if false_vacuum is None else _named(marks, false_vacuum)
    vacuum = marks[index]
    if not vacuum.curvature:
        raise _massless(vacuum)
    exits = _exits(marks, index)
    decays = []
    for top, beyond in exits:
        scale = top.position - vacuum.position
        true_vacuum = None if beyond.is_end else float((beyond.position - vacuum.position) / scale)
        potential = landscape.rescaled(vacuum, scale, true_vacuum)
        units = Units.of(vacuum.curvature, float(vacuum.position) + 0.0, scale, dimensions)
        decays.append(Decay(replace(potential, space_dimensions=dimensions), units))
    if towards is not None:
        distance = float(Decimal(towards) - vacuum.position)
        decays.sort(key=lambda decay: distance / decay.units.field <= 1)
        if distance / decays[0].units.field <= 1:
            tops = " or ".join(f"{float(top.position):.6g}" for top, _ in exits)
            raise InputError(
                f"--true-vacuum {towards:.10g} is not beyond a barrier: the false vacuum at phi = "
                f"{_listed(marks, [index])} decays over phi = {tops}"
            )
    if len(decays) == 1 or _are_images(*decays):
        return decays[0]
    chosen, other = _by_sphaleron(decays, dimensions) if towards is None else decays
    other_side = OtherSide(other.potential, other.units, chosen.units)
    return Decay(replace(chosen.potential, other_side=other_side), chosen.units)


def _are_images(right: Decay, left: Decay) -> bool:
    """Whether V is even about the false vacuum."""
    phi = np.geomspace(0.1, 1e3, 40)
    with np.errstate(all="ignore"):
        one, other = (decay.potential.interaction(phi) for decay in (right, left))
        is_even = np.allclose(one, other, 1e-12, 0, equal_nan=True)
    return is_even and math.isclose(right.units.field, -left.units.field, rel_tol=1e-12)


def _by_sphaleron(decays: list[Decay], dimensions: int) -> list[Decay]:
    """The lower sphaleron first: by trial bubbles where they can tell, and else by shooting."""
    bubbles = [lowest_bubble(decay.potential, dimensions) for decay in decays]
    units = np.array([decay.units.energy for decay in decays])
    energies = units * [bubble.energy for bubble in bubbles]
    if energies.max() <= _DECISIVE * energies.min() or bubbles[energies.argmin()].has_collapsed:
        from ttheta.model.vacua.shooting import least_action  # SciPy's integrators are slow to load

        # Where shooting fails, the estimates stand, and the search for the sphaleron says why.
        with suppress(ConvergenceError):
            shots = [least_action(decay.potential, dimensions) for decay in decays]
            if any(shots):
                energies = units * [shot.action if shot else math.inf for shot in shots]
    return decays[::-1] if energies[1] < energies[0] else decays


def _minima(marks: list[Landmark]) -> list[int]:
    return [
        i
        for i, mark in enumerate(marks)
        if not mark.is_end and marks[i - 1].value > mark.value < marks[i + 1].value
    ]


def _exits(
    marks: list[Landmark], index: int, margin: Decimal = _DEGENERATE
) -> list[tuple[Landmark, Landmark]]:
    """To the right, then to the left: the top of the barrier and the first lower ground."""
    depth, exits = marks[index].value, []
    for path in (marks[index + 1 :], marks[index - 1 :: -1]):
        top = path[0]
        for mark, following in zip(path, [*path[1:], path[-1]], strict=True):
            top = max(top, mark, key=lambda m: m.value)
            bottom = mark.is_end or following.value > mark.value
            if bottom and not top.is_end and depth - mark.value > margin * (top.value - depth):
                exits.append((top, mark))
                break
            if mark.is_end:
                break
    return exits


def _only_candidate(marks: list[Landmark]) -> int:
    minima = _minima(marks)
    candidates = [i for i in minima if _exits(marks, i)]
    massive = [i for i in candidates if marks[i].curvature]
    if len(massive) > 1:
        raise InputError(
            f"the potential has several false vacua, at phi = {_listed(marks, massive)}; "
            "choose one with --false-vacuum"
        )
    if candidates:
        return (massive or candidates)[0]
    if any(_exits(marks, i, -_DEGENERATE) for i in minima) and len(minima) > 1:
        raise InputError(
            f"the vacua at phi = {_listed(marks, minima)} are of equal depth (degenerate), so none "
            "decays; add a term that lowers one of them"
        )
    if minima:
        raise InputError(
            f"the potential has no barrier: its minimum at phi = {_listed(marks, minima)} is "
            "stable, with no lower ground to decay to"
        )
    problem = "the potential has no minimum, and so no barrier and no false vacuum"
    if flat := [mark for mark in marks if not mark.is_end and not mark.curvature]:
        problem += f"; {_massless(flat[0])}"
    raise InputError(problem)


def _named(marks: list[Landmark], position: float) -> int:
    """The minimum that `position` stands for. It must be a false vacuum."""
    minima = _minima(marks)
    if not minima:
        return _only_candidate(marks)
    distance = [abs(mark.position - Decimal(position)) for mark in marks]
    index = min((i for i, m in enumerate(marks) if not m.is_end), key=distance.__getitem__)
    here = marks[index].position
    room = min(abs(marks[i].position - here) for i in (index - 1, index + 1))
    if distance[index] > room / 2:
        problem = "is not near a minimum"
    elif index not in minima:
        peak = marks[index - 1].value < marks[index].value > marks[index + 1].value
        problem = "is at a maximum" if peak else "is at a massless point of inflection"
    elif _exits(marks, index):
        return index
    elif len(minima) == 1:
        problem = "is the true vacuum, with no barrier to any lower ground"
    elif any(not beyond.is_end for _, beyond in _exits(marks, index, -_DEGENERATE)):
        problem = "is one of two vacua of equal depth (degenerate), so it does not decay"
    else:
        problem = "is the true vacuum"
    found = f"minima found: phi = {_listed(marks, minima, position)}"
    if false := [i for i in minima if _exits(marks, i)]:
        found += f"; false vacua: phi = {_listed(marks, false, position)}"
    raise InputError(f"--false-vacuum {position:.10g} {problem} ({found})")


def _massless(mark: Landmark) -> InputError:
    return InputError(
        f"the vacuum at phi = {float(mark.position):.6g} is massless (V″ = 0), and the method "
        "needs massive particles; add a mass term"
    )


def _listed(marks: list[Landmark], indices: list[int], around: float = 0.0) -> str:
    """The positions nearest to `around`, with enough digits to tell them apart."""
    positions = sorted((float(marks[i].position) for i in indices), key=lambda x: abs(x - around))
    shown = sorted(positions[:6])
    spread = shown[-1] - shown[0]
    digits = 6 + (max(0, int(math.log10(max(map(abs, shown)) / spread))) if spread else 0)
    text = ", ".join(f"{x + 0.0:.{digits}g}" for x in shown)
    return text + (" and more" if len(positions) > len(shown) else "")
