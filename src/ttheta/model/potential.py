"""What the solvers need to know of a potential."""

from typing import Protocol

from ttheta.arrays import Array


class Potential(Protocol):
    """v(φ) = φ²/2 + w(φ): unit mass, the false vacuum at 0, the top of the barrier at 1."""

    @property
    def masses_squared(self) -> tuple[float, ...]:
        """Of each field at the false vacuum."""

    @property
    def space_dimensions(self) -> int: ...

    @property
    def true_vacuum(self) -> float | None:
        """The first lower minimum beyond the barrier, or None if v falls without reaching one."""

    @property
    def force_coefficients(self) -> Array | None:
        """The coefficients of w′ in ascending powers, or None if it is not a polynomial."""

    def interaction(self, phi: Array, order: int = 0) -> Array:
        """w, w′ or w″ of a real or complex array, as a new array of the same type."""

    def cut_crossed(self, phi: Array) -> str | None:
        """Says which branch cut of v a field φ[time, radius] crosses, if it crosses one."""

    def __hash__(self) -> int:
        """Potentials key caches."""
