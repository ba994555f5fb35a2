"""Results as a few lines of text, for the command, `print` and notebooks alike."""

import math


class Readable:
    """A result that shows itself with its warnings. A dataclass of this kind needs repr=False."""

    warnings: tuple[str, ...]
    engine: str

    def summary(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        warnings = (f"warning: {each}" for each in self.warnings)
        return "\n".join([self.summary(), f"engine: {self.engine}", *warnings])


def with_error(value: float, error: float | None) -> str:
    """Four decimals, or as many as show two digits of the error."""
    if error is None:
        return f"{value:z.4f}"
    decimals = min(10, max(4, 1 - math.floor(math.log10(error)))) if 0 < error < 1 else 4
    return f"{value:z.{decimals}f} ± {error:.{decimals}f}"
