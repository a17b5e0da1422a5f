"""The reference trajectory, and the estimate that says what a burn on it would do."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from dynamics import progress
from dynamics.arrays import TAU, Array
from dynamics.elements.mean import MeanElements, to_mean
from dynamics.integration.drag_per_orbit import DragPerOrbit
from dynamics.integration.trajectory import OrbitPath, Trajectory
from dynamics.time.epoch import DAY_S
from mnvr.design.case import Case
from mnvr.design.drag_feedback import SAMPLE_SPACING_S, DragFeedback, shape_gains
from mnvr.design.inputs import Target
from mnvr.design.targets import PERIODS_PAST, AimPoint, aim_point_of
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.mean_period import period_gain, rate_gains
from mnvr.flight.orbiter import Orbiter
from mnvr.flight.placement import LOOK_AHEAD, place_of
from mnvr.flight.propagation import propagate_maneuvers
from mnvr.runtime.memo import Memo

TRANSVERSE, NORMAL = 0, 1


@dataclass(frozen=True)
class BurnSite:
    """A place for a burn on the reference."""

    t_s: float
    mean: MeanElements
    period_gain: float
    # Indexed [transverse or normal; anomaly, periapsis or node].
    rate_gains: Array
    size_gain: float
    shape_gain: complex


class Reference:
    """The trajectory with the given burns alone. It remembers what is asked of it."""

    def __init__(
        self, orbiter: Orbiter, given: tuple[Maneuver, ...], from_file: OrbitPath | None
    ) -> None:
        self.orbiter, self.given = orbiter, given
        self._from_file = from_file
        self._propagated: Trajectory | None = None
        self._aim_points: Memo[AimPoint] = Memo(256)
        self._sites: Memo[BurnSite] = Memo(1024)
        self._feedback: Memo[DragFeedback] = Memo(8)
        self._drags: Memo[Array] = Memo(4)
        self._periods: Memo[tuple[Array, Array]] = Memo(4)

    @cached_property
    def period_s(self) -> float:
        """A period that the given burns do not lengthen."""
        periods = [maneuver.mean_period_s or 0.0 for maneuver in self.given]
        dv_m_s = sum(
            math.hypot(*maneuver.dv_rtn_m_s) for maneuver in self.given if maneuver.dv_rtn_m_s
        )
        at_periapsis = replace(self.orbiter.mean, mean_anomaly=0.0)
        return (
            max([self.orbiter.mean.nodal_period_s, *periods])
            + 1.5 * period_gain(at_periapsis) * dv_m_s
        )

    def path(self, until_s: float) -> OrbitPath:
        return self._from_file or self.propagated(until_s)

    def propagated(self, until_s: float) -> Trajectory:
        if not self.given:
            return self.orbiter.coast(until_s)
        propagated = self._propagated
        if propagated is None or propagated.span_s[1] < until_s:
            with progress.stage("Propagating the reference orbit"):
                propagated = self._propagated = propagate_maneuvers(
                    self.orbiter, self.given, until_s + DAY_S
                ).trajectory
        return propagated

    def horizon_s(self, targets: Sequence[Target]) -> float:
        """How far a propagation must go to see every target."""
        last_s = max((target.epoch - self.orbiter.epoch for target in targets), default=0.0)
        return last_s + PERIODS_PAST * self.period_s

    def aim_points(self, targets: Sequence[Target]) -> list[AimPoint]:
        def look(target: Target) -> AimPoint:
            return aim_point_of(target, self.path(self.horizon_s(targets)))

        return [self._aim_points.get(target, partial(look, target)) for target in targets]

    def site(self, maneuver: Maneuver) -> BurnSite:
        def find() -> BurnSite:
            orbits = LOOK_AHEAD * (1 + bool(maneuver.in_view_of or maneuver.shift_s))
            path = self.path(maneuver.after_s + orbits * self.period_s)
            t_s, mean = place_of(maneuver, path, self.period_s)
            rates = rate_gains(path.model.gravity, mean)
            return BurnSite(t_s, mean, period_gain(mean), rates, *shape_gains(mean))

        place = maneuver.after_s, maneuver.at, maneuver.angle, maneuver.shift_s, maneuver.in_view_of
        return self._sites.get(place, find)

    def mean_periods(self, until_s: float) -> tuple[Array, Array]:
        """Some times up to the one given, and the mean period at each."""

        def convert() -> tuple[Array, Array]:
            path = self.path(until_s)
            edges_s = [maneuver.after_s for maneuver in self.given]
            t_s = np.append(
                np.linspace(0.0, until_s, 40), np.add.outer(edges_s, [0, 2 * self.period_s])
            )
            t_s = np.unique(np.minimum(t_s, until_s))
            return t_s, to_mean(path.model, t_s, path.states(t_s)).period_s

        return self._periods.get(until_s, convert)

    def drag_mm_s(self, t_s: Array) -> Array:
        """The drag over the revolution from each time."""
        period_s = float(self.orbiter.mean.nodal_period_s)
        model, mass_kg = self.orbiter.model, self.orbiter.mass_kg

        def find() -> Array:
            path = self.path(t_s.max() + period_s)
            return DragPerOrbit(model, path, mass_kg, t_s, period_s).drag_mm_s()

        return self._drags.get(t_s.tobytes(), find)

    def effects(
        self, aim_points: Sequence[AimPoint], sites: Sequence[BurnSite], burn_s: Array
    ) -> tuple[Array, Array]:
        """For each m/s, how much later each crossing comes, and how much later its node's LMST is.

        Both are in seconds, indexed [..., target, burn, transverse or normal], for burns like the
        sites' at the times ``burn_s[..., burn]``. The first is k times the number of orbits,
        and is written in rates because those are linear in ΔV to second order.
        """
        gains = np.array([site.rate_gains for site in sites]).reshape(-1, 2, 3)
        event_s = np.array([aim.t_s for aim in aim_points])[:, None]
        drift_s = np.maximum(event_s - burn_s[..., None, :], 0.0)
        # A burn that sets the period undoes the change of period of every burn before it.
        resets_s = np.array([*(o.after_s for o in self.given if o.mean_period_s), np.inf])
        lasts_s = resets_s[np.searchsorted(resets_s, burn_s)] - burn_s
        drift_s = np.stack([np.minimum(drift_s, lasts_s[..., None, :]), drift_s], axis=-1)
        per_radian_s = np.array([aim.period_s / TAU for aim in aim_points])[:, None, None]
        dwell = np.array([_dwell(aim) for aim in aim_points])[:, None, None]
        delay_s = -(gains[..., 0] + dwell * gains[..., 1]) * per_radian_s * drift_s
        if self.orbiter.model.atmosphere and delay_s.size:
            size_gain = np.array([site.size_gain for site in sites])
            shape_gain = np.array([site.shape_gain for site in sites])
            feedback = self._drag_feedback(float(event_s.max()))
            delay_s[..., TRANSVERSE] += feedback.delay_s(
                burn_s, drift_s[..., TRANSVERSE], size_gain, shape_gain
            )
        return delay_s, gains[..., 2] * (DAY_S / TAU) * drift_s

    def _drag_feedback(self, until_s: float) -> DragFeedback:
        samples = int(until_s // SAMPLE_SPACING_S) + 1
        return self._feedback.get(
            samples,
            lambda: DragFeedback.along(self.orbiter, self.path(until_s + self.period_s), samples),
        )


def _dwell(aim: AimPoint) -> float:
    """How much mean anomaly passes for each unit of true anomaly, at the target's latitude."""
    mean, angle = aim.mean, aim.latitude_argument
    return float((1 - mean.e**2) ** 1.5 / (1 + mean.e * math.cos(angle - mean.periapsis)) ** 2)


_references: Memo[Reference] = Memo(6)


def reference_of(case: Case, maneuvers: Iterable[Maneuver] = ()) -> Reference:
    """With those of the maneuvers whose size is given."""
    given = tuple(replace(m, index=None, promised_m_s=None) for m in maneuvers if not m.is_open)
    return _references.get(
        (case.orbiter, given), lambda: Reference(case.orbiter, given, case.reference_path)
    )
