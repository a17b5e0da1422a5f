"""A plan under review, with what several checks need of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dynamics.arrays import Array
from dynamics.errors import ImpactError
from dynamics.integration.propagator import as_far_as_it_goes
from dynamics.integration.trajectory import OrbitPath
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.campaign.plan import Plan, design_of
from mnvr.design.case import Case
from mnvr.design.plan import Burn, Design
from mnvr.design.rules import Rules
from mnvr.design.timing_model import TimingModel
from mnvr.flight.maneuver import Maneuver
from mnvr.project.model import Project
from mnvr.uncertainty.budget import Prospects, prospects_of

# The trajectory goes this far past the span, for a descent, and for an orbiter that is early.
_SPARE_S = DAY_S / 4


@dataclass(frozen=True, eq=False)
class Subject:
    plan: Plan

    @property
    def project(self) -> Project:
        return self.plan.project

    @cached_property
    def design(self) -> Design:
        return design_of(self.plan)

    @property
    def case(self) -> Case:
        return self.design.case

    @property
    def rules(self) -> Rules:
        return self.case.rules

    @property
    def epoch(self) -> Epoch:
        return self.rules.epoch

    @cached_property
    def burns(self) -> list[tuple[Maneuver, Burn]]:
        """Those still to be commanded."""
        return [(m, b) for m, b in self.design.pairs if b.dv_m_s and not b.flown]

    @cached_property
    def _end_s(self) -> float:
        """A revolution past the last target, goal or burn; with none, one day on."""
        ends = [item.epoch for item in self.plan.targets] + [g.epoch for g in self.plan.goals]
        ends += [self.epoch + goal.last_s for goal in self.case.goals]
        ends += [b.ignition + b.duration_s for _, b in self.burns]
        end_s = max((end - self.epoch + self.rules.period_s for end in ends), default=0.0)
        return max(end_s, self.rules.today_s + DAY_S * (not ends))

    @cached_property
    def _flown(self) -> tuple[OrbitPath, ImpactError | None]:
        return self._until(self._end_s)

    def _until(self, until_s: float) -> tuple[OrbitPath, ImpactError | None]:
        path = self.case.reference_path
        if path and not self.plan.burns and path.span_s[1] >= until_s + _SPARE_S:
            return path, None
        return as_far_as_it_goes(lambda: self.design.trajectory(until_s + _SPARE_S))

    @property
    def impact(self) -> ImpactError | None:
        return self._flown[1]

    @property
    def span_s(self) -> tuple[float, float]:
        return self.rules.today_s, min(self._end_s, self.path().span_s[1])

    def path(self, until_s: float = 0.0) -> OrbitPath:
        """The plan's trajectory, up to any impact; or with no burns, the orbit's own file."""
        return (self._flown if until_s <= self._end_s else self._until(until_s))[0]

    @cached_property
    def prospects(self) -> Prospects | None:
        return prospects_of(self.design) if self.plan.targets else None

    @cached_property
    def _timing(self) -> TimingModel:
        until_s = self.prospects.t_s[-1] if self.prospects else self.span_s[1]
        return TimingModel.of(self.case, self.design.given, until_s)

    def three_sigma_s(self, t_s: Array) -> Array:
        """How far off the plan the timing may be. After the last target, nothing corrects it."""
        known = self.prospects
        within_s = np.interp(t_s, known.t_s, known.three_sigma_s) if known else 0 * t_s
        last_s = known.t_s[-1] if known else 0.0
        later = [
            (b.ignition - self.epoch, b.dv_m_s)
            for _, b in self.burns
            if b.ignition - self.epoch > last_s
        ]
        return np.hypot(within_s, self._timing.terms(last_s, t_s, later).three_sigma_s)
