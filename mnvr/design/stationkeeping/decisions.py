"""Holding the science orbit: the decision at each opportunity, as an operator would make it."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, count

import numpy as np

from dynamics import progress as reporting
from dynamics.arrays import Array, wrap
from dynamics.elements.keplerian import NEAR_CIRCULAR, mean_from_true
from dynamics.elements.mean import MeanElements, frozen_eccentricity
from dynamics.errors import NoSolutionError
from dynamics.integration.propagator import Propagation
from dynamics.integration.trajectory import Trajectory
from dynamics.quantities import Quantity, walk
from dynamics.time.dates import read_clock_h
from dynamics.time.epoch import DAY_S
from mnvr.design.case import Case
from mnvr.design.plan import Design
from mnvr.design.reference import NORMAL, TRANSVERSE
from mnvr.design.rules import PAIR_ORBITS, repeating
from mnvr.flight.elements import ElementHistory, mean_at, node_lmst_h
from mnvr.flight.finding import Finding, note
from mnvr.flight.geometry.ground_track import MRO_WALK_KM, walk_gains_km
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.mean_period import rate_gains
from mnvr.flight.propagation import Propagated, add_burn
from mnvr.targeting.corrector import correct
from mnvr.targeting.goals import Goal
from mnvr.targeting.problem import Control, Problem

FIRST_CHANCE_S = 7 * DAY_S
# An OTM aims this share of the way to the band's western edge.
_AIM = 0.95
# The tolerance of a burn's goals, as a share of each quantity's scale.
_ROOM = 1e-4
# J2 turns a low orbit's node at about a thousandth of its mean motion.
_NODE_RATE = Quantity(
    "node_rate_rad_s",
    "rad/s",
    lambda _model, _t_s, mean: mean.node_rate_rad_s,
    lambda orbit: 1e-3 * orbit.mean_motion_rad_s,
    "plane",
    is_mean=True,
)


def _science_node_h(case: Case) -> float:
    """As given; or else that of the campaign's first orbit."""
    if case.science_orbit.node_lmst:
        return read_clock_h(case.science_orbit.node_lmst)
    first = case.history.first_orbiter()
    return float(node_lmst_h(first.coast(1.0), 0.0, first.mean)[0])


class StationKeeping:
    """Propagates on from the relay plan, deciding at each opportunity as an operator would."""

    def __init__(self, base: Design) -> None:
        self._case = case = base.case
        self._table, self._rules, self.track = case.science_orbit, case.rules, case.ground_track
        self._orbiter = orbiter = case.orbiter
        self._propagated, self._walk = base.propagated(), walk(orbiter.model, self.track.orbits)
        last_relay_s = max(self._rules.events_s, default=-math.inf)
        burns_s = (burn.stop_s for burn in self._propagated.trajectory.burns)
        free_s = last_relay_s + case.limits.quiet_days * DAY_S
        self.start_s = max([self._rules.today_s, free_s, *burns_s, *(g.last_s for g in case.goals)])
        # As given; or that of the burns delivered, so that a new orbit does not move them.
        usual = case.epoch + self._rules.today_s + FIRST_CHANCE_S
        self._first_date = self._table.first or case.history.first_trim or usual
        # The plane changes flown since the last relay: OCM2, and then OCM3.
        turns = (m for m in case.maneuvers if m.is_flown and m.is_plane_change)
        self._turns_s = [m.after_s for m in turns if m.after_s > last_relay_s]
        is_turned = any(m.is_plane_change for m in (*case.earlier, *self._propagated.maneuvers))
        is_steered = is_turned and any(target.node_lmst for target in case.all_targets)
        # Whether the node is to be brought back to a local time.
        self.returns = is_steered or self._table.node_lmst is not None
        self.node_lmst_h = _science_node_h(case)
        taken = {maneuver.name for maneuver in self._propagated.maneuvers}
        names = case.unused_names("OTM", case.history.unflown_ids)
        self._names = (name for name in names if name not in taken)
        self.frozen: complex | None = None
        if self._table.frozen_e is not None:
            self.frozen = cmath.rect(
                self._table.frozen_e, math.radians(self._table.frozen_periapsis_deg)
            )
        elif orbiter.mean.e < NEAR_CIRCULAR:
            balance = frozen_eccentricity(orbiter.model, orbiter.mean)
            self.frozen = balance if abs(balance) < NEAR_CIRCULAR else None
        self._first_burn_s, self._unfinished = math.inf, list[str]()

    def run(self, end_s: float) -> Propagated:
        epoch, table, rules = self._orbiter.epoch, self._table, self._rules
        step_s = table.every_days * DAY_S
        dates = repeating(self._first_date, table.every_days, epoch + self.start_s, epoch + end_s)
        times_s = [date - epoch for date in dates if not rules.broken_by(date - epoch, "node")[0]]
        home_s, due = self._return(times_s) if self.returns and times_s else (math.inf, [])
        for index in reporting.counted(range(len(times_s))):
            t_s = times_s[index]
            next_s = times_s[index + 1] if index + 1 < len(times_s) else t_s + step_s
            with reporting.stage("", index / len(times_s), (index + 1) / len(times_s)):
                coast = self._coast(next_s)
            self._propagated = replace(self._propagated, trajectory=coast)
            burns = [*self._case.earlier, *(m for m in self._propagated.maneuvers if m.size_m_s)]
            if rules.is_crowded(t_s, [self._date_of_s(m) for m in burns]):
                continue
            due = due[-1:] if t_s >= home_s else due
            if due and (len(due) == 2 or t_s >= home_s):
                name, by_s = self._part_name(due[0]), home_s if len(due) == 2 else None
                maneuver, is_whole = self._plane_change(name, coast, t_s, next_s, by_s)
                due = due[is_whole:]
            else:
                maneuver = self._trim(coast, t_s, next_s)
            if maneuver:
                self._propagate(maneuver)
        self._unfinished = due
        self._first_burn_s = times_s[0] if times_s else math.inf
        return replace(self._propagated, trajectory=self._coast(end_s))

    def _coast(self, until_s: float) -> Trajectory:
        return self._propagated.extended(until_s, self._orbiter.accuracy_m)

    def _part_name(self, name: str) -> str:
        """A plane change that was cut goes on under a numbered name."""
        taken = {maneuver.name for maneuver in self._propagated.maneuvers}
        names = chain([name], (f"{name} part {number}" for number in count(2)))
        return next(part for part in names if part not in taken)

    def _date_of_s(self, maneuver: Maneuver) -> float:
        """A flown burn's date is the opportunity from which it waited for its place."""
        since_s = self._case.epoch + maneuver.after_s - self._first_date
        since_s %= self._table.every_days * DAY_S
        has_waited = maneuver.is_flown and since_s < 1.1 * self._rules.period_s
        return maneuver.after_s - since_s * has_waited

    def drift_rad_s(self, mean: MeanElements) -> float:
        """Of the node, against the mean Sun."""
        return float(mean.node_rate_rad_s) - self._orbiter.model.body.mean_sun_rad_s

    def _return(self, times_s: list[float]) -> tuple[float, list[str]]:
        """The date of OCM3, which may lie beyond the span, and the OCMs still to be flown."""
        table, step_s = self._table, self._table.every_days * DAY_S
        span_s = max(round(table.return_days / table.every_days), 1) * step_s
        start_s, due = times_s[0], ["OCM2", "OCM3"]
        # A return that should have ended long ago is another one's, or was given up.
        if begun_s := [t_s for t_s in self._turns_s if t_s + span_s > times_s[0] - 2 * step_s]:
            mean = mean_at(self._coast(start_s), start_s)
            drift_h_s, off_h = math.degrees(self.drift_rad_s(mean)) / 15, self.off_h(start_s, mean)
            # One that is being stopped, or does not lead home, is no OCM2.
            if abs(off_h - drift_h_s * max(begun_s[0] + span_s - start_s, 0.0)) < max(
                abs(off_h) / 2, table.node_lmst_band_s / 3600
            ):
                start_s, due = begun_s[0], due[1:]
        if self._turns_s and len(due) == 2 and self.is_home(start_s):
            return math.inf, []
        if (
            len(due) == 1
            and self._turns_s[-1] > start_s + span_s - step_s
            and self.is_home(times_s[0])
        ):
            return math.inf, []
        home_s = start_s + span_s
        return next((t_s for t_s in times_s if t_s > home_s - step_s / 2), home_s), due

    def off_h(self, t_s: float, mean: MeanElements) -> float:
        """How much later in local time the node should be."""
        return wrap(
            self.node_lmst_h - float(node_lmst_h(self._propagated.trajectory, t_s, mean)[0]), 24
        )

    def is_home(self, t_s: float) -> bool:
        """Inside its band, and not drifting out of it within the time that a return takes."""
        mean = mean_at(self._coast(t_s), t_s)
        off_h, band_h = self.off_h(t_s, mean), self._table.node_lmst_band_s / 3600
        later_h = (
            off_h - math.degrees(self.drift_rad_s(mean)) / 15 * self._table.return_days * DAY_S
        )
        return bool(max(abs(off_h), abs(later_h)) < band_h)

    def _propagate(self, maneuver: Maneuver) -> None:
        propagation = Propagation.resuming(
            self._propagated.trajectory, maneuver.after_s, self._orbiter.accuracy_m
        )
        self._propagated = Propagated(
            add_burn(self._orbiter, propagation, maneuver).trajectory(),
            (*self._propagated.maneuvers, maneuver),
        )

    def _walk_change_km(self, coast: Trajectory, t_s: float, next_s: float) -> tuple[float, bool]:
        """How far to move the walk now, and whether it would otherwise leave its band."""
        now_km, then_km = (self.track.error_km(mean_at(coast, t)) for t in (t_s, next_s))
        band_km, drift_km = self._table.band_km, then_km - now_km
        # With next to no drag there is nothing to lean against.
        aim_km = min(-_AIM * band_km, -drift_km / 2) if drift_km > band_km / 50 else 0.0
        return aim_km - now_km, max(abs(now_km), abs(then_km)) > band_km

    def gains(self, mean: MeanElements) -> Array:
        """For each m/s here, indexed [walk's error or node's rate, transverse or normal]."""
        model = self._orbiter.model
        rates = rate_gains(model.gravity, mean)
        return np.array([walk_gains_km(model, mean, rates, self._table.repeat_orbits), rates[:, 2]])

    def combined_m_s(self, mean: MeanElements, walk_km: float, rate_rad_s: float) -> Array:
        """The burn at the ascending node that changes the walk and the node's rate by so much."""
        gains = self.gains(replace(mean, mean_anomaly=mean_from_true(-mean.periapsis, mean.e)))
        return np.linalg.lstsq(gains * [[1.0], [1e10]], np.array([walk_km, 1e10 * rate_rad_s]))[0]

    def _aimed(
        self, maneuver: Maneuver, guess_m_s: Array, changes: dict[Quantity, float]
    ) -> Maneuver:
        """Sized by the corrector, for goals that change these quantities by so much."""
        t_s, goals = maneuver.after_s + PAIR_ORBITS * self._rules.period_s, []
        for quantity, change in changes.items():
            aim = float(quantity.values(self._coast(t_s), np.array([t_s]))[0]) + change
            room = _ROOM * quantity.scale(self._orbiter.mean)
            goals.append(
                Goal(maneuver.name, quantity, t_s, None, None, aim - room, aim + room, aim)
            )
        flown, control = self._propagated, Control(("transverse", "normal")[: len(goals)])
        problem = Problem(
            self._orbiter, (*flown.maneuvers, maneuver), (control,), tuple(goals), begun=flown
        )
        guess = np.array([[0.0, *guess_m_s, 0.0]])
        return correct(problem, guess, is_least=False).flight.propagated.maneuvers[-1]

    def _trim(self, coast: Trajectory, t_s: float, next_s: float) -> Maneuver | None:
        change_km, needed = self._walk_change_km(coast, t_s, next_s)
        mean, anomaly = mean_at(coast, t_s), 0.0
        if self.frozen is not None:
            # A prograde burn pulls the eccentricity vector towards its own place on the orbit.
            wanted = (self.frozen - cmath.rect(mean.e, mean.periapsis)) * (
                1 if change_km < 0 else -1
            )
            anomaly = float(mean_from_true(cmath.phase(wanted) - mean.periapsis, mean.e))
        dv_m_s = change_km / self.gains(replace(mean, mean_anomaly=anomaly))[0][TRANSVERSE]
        dv_m_s = float(self._rules.flyable_m_s(dv_m_s, is_phasing=False))
        if not (needed and dv_m_s):
            return None
        otm = self._rules.proposed("maintenance", next(self._names), t_s, "mean anomaly")
        otm = replace(otm, angle=anomaly)
        if not self._rules.least_m_s * 1.05 < abs(dv_m_s) < self._case.limits.max_dv_m_s * 0.95:
            return otm.sized(dv_m_s)
        return self._aimed(otm, np.array([dv_m_s, 0.0]), {self._walk: -change_km})

    def _plane_change(
        self, name: str, coast: Trajectory, t_s: float, next_s: float, home_s: float | None
    ) -> tuple[Maneuver | None, bool]:
        """A combined burn: the node drifts home by a date, or stops; the walk goes to its aim.

        One over the largest burn is cut, so that it is not whole, and the next date takes the rest.
        """
        mean = mean_at(coast, t_s)
        node_rate = coast.model.body.mean_sun_rad_s
        if home_s is not None:
            node_rate += math.radians(15 * self.off_h(t_s, mean)) / (home_s - t_s)
        walk_km = self._walk_change_km(coast, t_s, next_s)[0]
        dv_m_s = self.combined_m_s(mean, walk_km, float(node_rate - mean.node_rate_rad_s))
        if np.abs(dv_m_s).max() > 200:
            raise NoSolutionError(
                f"{name} would take {np.hypot(*dv_m_s):,.0f} m/s: this orbit is far from "
                "Sun-synchronous, so its local time cannot be held."
            )
        size_m_s = float(np.hypot(*dv_m_s))
        is_burn = size_m_s >= self._rules.least_m_s
        share = min(self._case.limits.largest_given_m_s / size_m_s, 1.0) if is_burn else 0.0
        ocm = self._rules.proposed("maintenance", name, t_s, "ascending node")
        if share == 1 and size_m_s < 0.95 * self._case.limits.largest_given_m_s:
            changes = {self._walk: -walk_km, _NODE_RATE: float(node_rate - mean.node_rate_rad_s)}
            return self._aimed(ocm, dv_m_s, changes), True
        sized = ocm.sized(share * dv_m_s[TRANSVERSE], share * dv_m_s[NORMAL])
        return sized if share else None, not 0 < share < 1

    def findings(self, history: ElementHistory, walk_km: Array) -> Iterator[Finding]:
        """On each band that the orbit leaves, once station-keeping has had its chance."""
        table = self._table
        if self._first_burn_s == math.inf:
            if not self._case.goals:
                message = "No opportunity for maintenance falls inside the span."
                yield note("no_trim_date", "", message)
            return
        for name in self._unfinished[-1:]:
            message = (
                f"The span ends before {name} is complete, so the node is left drifting and the "
                "total is too low. Ask for more days."
            )
            yield note("return_unfinished", name, message)
        if table.walk_west_km is None:
            whose = "MRO's" if self.track.wanted_km == MRO_WALK_KM else "the orbit's own"
            message = (
                f"The walk held is {whose}: {self.track.wanted_km:,.1f} km west in "
                f"{table.repeat_orbits} orbits. [upkeep] can name another."
            )
            yield note("walk_assumed", "", message)
        settled = history.t_s > self._first_burn_s + DAY_S
        worst_km = float(np.abs(walk_km[settled]).max(initial=0.0))
        if worst_km > 1.02 * table.band_km:
            message = (
                f"The walk reaches {worst_km:.1f} km, outside its band: it drifts too fast for a "
                f"burn every {table.every_days:g} days."
            )
            yield note("walk_outside_band", "", message)
        off_s = 3600 * wrap(float(history.node_lmst_h[-1]) - self.node_lmst_h, 24)
        if abs(off_s) > table.node_lmst_band_s and self.is_sun_synchronous:
            message = (
                f"The node ends {abs(off_s) / 60:.0f} min {'late' if off_s > 0 else 'early'} in "
                "local time, outside its band. With node_lmst under [upkeep], and time for "
                "return_days, OCMs bring it home."
            )
            yield note("node_outside_band", "", message)

    @property
    def is_sun_synchronous(self) -> bool:
        """Roughly, so that the node's local time is something to be held."""
        sun_rad_s = self._orbiter.model.body.mean_sun_rad_s
        return bool(abs(self._orbiter.mean.node_rate_rad_s / sun_rad_s - 1) < 0.2)
