"""An orbiter: its forces, its state and its engine, ready to be propagated."""

from dataclasses import dataclass, field
from functools import cached_property

from dynamics import progress
from dynamics.arrays import Array
from dynamics.elements.mean import MeanElements
from dynamics.errors import ImpactError, InputError
from dynamics.forces.model import ForceModel
from dynamics.forces.thrust import Engine
from dynamics.integration.propagator import Propagation
from dynamics.integration.trajectory import Trajectory
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.flight.elements import mean_or_rough
from mnvr.runtime import limits

# A coast goes a little further than asked, so that nudging a date does not repeat it.
_SPARE_S = 4 * DAY_S


@dataclass(frozen=True, eq=False)
class Orbiter:
    """Times are seconds from ``epoch``, at which it has this EME2000 state and this mass."""

    model: ForceModel
    state: Array
    mass_kg: float
    engine: Engine
    accuracy_m: float
    _coast: dict[str, Trajectory] = field(default_factory=dict, init=False, repr=False)

    @property
    def epoch(self) -> Epoch:
        return self.model.epoch

    @cached_property
    def mean(self) -> MeanElements:
        return mean_or_rough(self.model, 0.0, self.state)

    def propagation(self) -> Propagation:
        return Propagation(self.model, self.state, self.mass_kg, 0.0, self.accuracy_m)

    def coast(self, until_s: float) -> Trajectory:
        """The trajectory without burns, at least up to a time."""
        limits.check_span(until_s)
        longest = self._coast.get("longest")
        if longest is None or longest.span_s[1] < until_s:
            with progress.stage("Propagating the reference orbit"):
                try:
                    spare_s = min(until_s / 20, _SPARE_S)
                    longest = self.propagation().coast_to(until_s + spare_s).trajectory()
                except (ImpactError, InputError):
                    longest = self.propagation().coast_to(until_s).trajectory()
            self._coast["longest"] = longest
        return longest
