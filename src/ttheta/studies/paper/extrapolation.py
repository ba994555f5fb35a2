"""Section V's two straight lines to ν = 0, and its check of the slope."""

from dataclasses import dataclass

from ttheta.studies.paper.lines import Line
from ttheta.studies.paper.published import E_SPH, LOWEST_NU, N_SPH
from ttheta.studies.paper.sampler import Sample

#: The range of ε over which the paper averages the slope of the line F = 0.
CHORD = (2.0, 3.0)


@dataclass(frozen=True)
class Chord:
    """The straight line through two solutions."""

    first: Sample
    last: Sample

    @property
    def slope(self) -> float:
        return (self.last.nu - self.first.nu) / (self.last.epsilon - self.first.epsilon)

    @property
    def epsilon_star(self) -> float:
        """Where it meets ν = 0."""
        return self.last.epsilon - self.last.nu / self.slope


def chord(unsuppressed: Line) -> Chord | None:
    first, last = (unsuppressed.at("epsilon", epsilon) for epsilon in CHORD)
    return Chord(first, last) if first and last else None


def two_particle_estimate(curve: Line) -> float | None:
    """F_HG, from the tangent to F(ν) at the lowest ν of the paper's range."""
    end = curve.at("nu", LOWEST_NU)
    return end.intercept if end else None


def slopes(line: Line) -> list[tuple[Sample, float, float]]:
    """The inner solutions, with dN/dE from their neighbours' positions alone, and −T/θ."""
    if len(line.samples) < 4:
        return []
    curve = line.spline()
    tangents = curve(curve.x[1:-1], 1)
    return [
        (sample, float(tangent.imag / tangent.real * N_SPH / E_SPH), -sample.T / sample.theta)
        for sample, tangent in zip(line.samples[1:-1], tangents, strict=True)
    ]
