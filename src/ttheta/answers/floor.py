"""Values at and beyond the threshold, where T = 0.

∂exponent/∂E = −T, so the exponent is least at the threshold. At any higher energy it keeps that
value, the floor, because a spectator particle can carry off the excess.
"""

from dataclasses import replace

from ttheta.answers.near_edge import on_edge
from ttheta.answers.refinement import Refiner
from ttheta.continuum.extrapolation import Estimate
from ttheta.equations.system import Target
from ttheta.search.collision_path import CollisionPath, CollisionState
from ttheta.search.edge import EDGE_SUPPRESSION
from ttheta.search.events import follow_collisions, threshold_of


def at_threshold(refiner: Refiner, end: CollisionState, target: Target) -> Estimate:
    """The target's threshold, from the `end` of a path to it.

    If that path met the classical edge, θ vanishes there with T, and the threshold is the edge.
    """
    if end.at_target:
        return refiner.refine(end.solution, threshold_of(target))
    particles = target.get("particles", end.solution.particles)
    inside = {"exponent": EDGE_SUPPRESSION * refiner.search.unit, "particles": particles}
    near = follow_collisions(CollisionPath(refiner.search, inside), end.solution)
    return on_edge(refiner, near.current.solution, inside)


def near_floor(refiner: Refiner, end: CollisionState, target: Target) -> Estimate:
    """The values at a target with an energy, on either side of its threshold."""
    threshold = at_threshold(refiner, end, target)
    if target["energy"] >= threshold.values.energy:
        return threshold if threshold.solution else refiner.classical(**target)
    # Only the coarse lattice has its threshold below the target.
    path = CollisionPath(refiner.search, target)
    below = follow_collisions(path, end.solution, stops_at_floor=False)
    # T is so small here that it needs the same correction as the threshold had, to agree in sign.
    found = refiner.refine(below.current.solution, target, slopes=True)
    if found.values.period > 0:
        return found
    # The target lies within the threshold's error of it, so it is taken for the threshold.
    return replace(threshold, values=replace(threshold.values, energy=target["energy"]))
