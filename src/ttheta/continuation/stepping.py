"""Step control along a path. It knows no physics."""

from ttheta.errors import ConvergenceError

_MOST_ATTEMPTS = 500
#: The next step over the last, by the Newton steps that the last one took.
_GROWTH = {0: 2.0, 1: 2.0, 2: 2.0, 3: 1.6, 4: 1.15, 5: 0.75}


class Stepper:
    """Steps follow the Newton count, land exactly on the goal, and come to an end."""

    def __init__(self, size: float, smallest: float, largest: float) -> None:
        self.size, self._smallest, self._largest = size, smallest, largest
        self._length = size
        self._attempts = 0

    def propose(self, remaining: float) -> float:
        """The share of the remaining distance to try next: exactly 1 for the last step."""
        self._attempts += 1
        if self._attempts > _MOST_ATTEMPTS:
            raise ConvergenceError(f"the path took more than {_MOST_ATTEMPTS} steps")
        if remaining <= 1.1 * self.size:
            self._length = remaining
            return 1.0
        # Two even steps do better than a full one and a sliver.
        self._length = min(self.size, remaining / 2)
        return self._length / remaining

    def accept(self, newton_steps: int) -> None:
        growth = _GROWTH.get(newton_steps, 0.5)
        # An easy step that was cut short by the goal says nothing against the size.
        size = max(self.size, growth * self._length) if growth > 1 else growth * self._length
        # Inexact Newton methods take many steps however short the step is, so shrink only so far.
        self.size = min(max(size, min(self._length, self._largest / 16)), self._largest)

    def reject(self, cause: ConvergenceError) -> None:
        """Halve the step, or give up with `cause`."""
        self.size = self._length / 2
        if self.size < self._smallest:
            raise cause
