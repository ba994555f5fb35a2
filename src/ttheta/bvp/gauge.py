"""Where the solution sits along real time, which the equations alone leave free."""

from dataclasses import dataclass

from ttheta.bvp.dual import Dual
from ttheta.bvp.observables import Observables


@dataclass(frozen=True)
class Gauge:
    delay: float = 1.5
    offset: float = 0.0
    turning: bool = False
    timed: bool = False

    def residual(self, seen: Observables, real_time: float, lands: bool) -> Dual:
        rate = seen.theory.growth_rate
        late = (seen.flight_time() - real_time) * -rate - self.delay
        if lands or self.timed:
            return late - self.offset
        turned = seen.swelling() * (1 / rate)
        if self.turning:
            return turned - self.offset
        return turned + late + (turned * turned + late * late + 0.01).sqrt() - self.offset
