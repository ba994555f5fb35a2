"""The sphaleron of scalar fields on one grid, and the two sides of the barrier that it tops."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ttheta.arrays import Array
from ttheta.equations.static import Sphaleron
from ttheta.lattice.action import Action

#: The longest evolution, in 1/|ω₋|. Rounding alone throws the field off the sphaleron by then.
_LONGEST_TIME = 40.0
#: Widens the range between the vacua, so that the logit is finite at both.
_WIDER = 1.001


@dataclass(frozen=True, eq=False)
class ScalarSphaleron(Sphaleron):
    """`true_vacuum` is the minimum to which this sphaleron decays, if it reaches one."""

    true_vacuum: tuple[float, ...] | float | None = None

    def decays(self, action: Action, chi: Array, p: Array, dt: float) -> bool:
        """Evolve until the field runs away, a bubble of true vacuum grows, or it disperses."""
        # A flare would send the outgoing shell back to the origin.
        grid, action = action.grid, action.on(action.grid.without_flare())
        chi, p, field, mode = action.regrid(
            np.array([chi, p, self.field, self.negative_mode]), grid
        )
        sphaleron, rate = replace(self, field=field, negative_mode=mode), self.growth_rate
        top = field @ mode
        # A field whose U is this far below both the false vacuum and its start cannot return.
        decayed_below = min(float(action.energy(chi)), 0.0) - 2 * self.energy / grid.solid_angle
        stride = max(1, round(0.25 / (rate * dt)))
        samples = round(_LONGEST_TIME / (rate * dt)) // stride
        states = islice(action.evolve(chi, p, dt, stride), samples)
        with np.errstate(all="ignore"):
            for sample, (chi, p) in enumerate(states, 1):
                if not action.energy(chi) > decayed_below:
                    return True
                is_late = sample * stride * dt * rate > 4
                if is_late and chi @ mode < top / 4 and sphaleron.escape(chi, p) < 0:
                    return False
        return bool(chi @ mode > top)

    def wall_correction(self, action: Action, now: Array, before: Array, ratio: float) -> Array:
        """Extrapolate the logit of the progress from one vacuum to the other, not the progress.

        The logit is about the distance from the wall. The fields follow the sphaleron's own path
        between the vacua, and the little by which they depart from it is left to the secant.
        """
        grid, vacuum = action.grid, np.ravel(self.true_vacuum or 0)
        if not vacuum.any():
            return np.zeros_like(now)
        path = np.column_stack([0 * vacuum, grid.phi(self.field)[:, ::-1], vacuum])
        along = vacuum / (vacuum @ vacuum)
        nodes = np.maximum.accumulate(np.clip(along @ path, 0, 1))

        def on_path(progress: Array) -> Array:
            return grid.chi(np.stack([np.interp(progress, nodes, each) for each in path], axis=-2))

        new, old = (np.clip(along @ grid.phi(field), 0, 1) for field in (now, before))
        logits = [np.arctanh((2 * progress - 1) / _WIDER) for progress in (new, old)]
        progress = (1 + _WIDER * np.tanh((1 + ratio) * logits[0] - ratio * logits[1])) / 2
        return on_path(progress) - ((1 + ratio) * on_path(new) - ratio * on_path(old))
