"""Trades: ΔV against the last event's shift and against the burns' dates."""

from dataclasses import dataclass, replace

import numpy as np

from dynamics import progress
from dynamics.arrays import Array, wrap
from dynamics.errors import InputError
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.design.case import Case
from mnvr.design.phasing.branches import Phasing, best_row, cheapest, totals
from mnvr.design.phasing.targeting import estimate, solve_open
from mnvr.design.problem import PhasingProblem
from mnvr.design.reference import TRANSVERSE
from mnvr.design.rules import LAST_CALL_S
from mnvr.design.timing_model import TimingModel
from mnvr.runtime import limits

# A point dearer than this has no answer worth drawing, and would slow the search for all others.
_DEAREST_M_S = 25.0
_POINTS_AT_ONCE = 250
_FAMILY = 4
# The closer and farther branches double with each target.
_MOST_NAMED_TARGETS = 4


@dataclass(frozen=True)
class Sweep:
    """The best branch at each point. A point with no answer holds NaN."""

    kind: str
    epoch: Epoch
    names: tuple[str, ...]
    # The last target's shift, and each burn's date; then each burn's transverse ΔV.
    shift_s: Array
    dates_s: Array
    dv_m_s: Array
    period_s: float
    # For a shift: the total using only the closer crossings, and the best of the paper's four.
    closer_m_s: Array | None = None
    paper_m_s: Array | None = None
    refined: bool = False
    min_dv_m_s: float = 0.0

    @property
    def total_m_s(self) -> Array:
        return totals(self.dv_m_s)


@dataclass(frozen=True)
class Conventional:
    """One burn for the first event, and one between the events on each of several dates."""

    epoch: Epoch
    first_dv_m_s: float
    dates_s: Array
    dv_m_s: Array
    three_sigma_s: Array
    # Had half an orbit, or three quarters, to be made up.
    half_orbit_s: Array
    three_quarter_orbit_s: Array
    tolerance_s: float
    # The plan with no planned burn between the events: its total, and 3σ after a small cleanup.
    paired_dv_m_s: float
    cleanup_three_sigma_s: Array


class Sweeps:
    """A case's open burns and targets, ready to be varied."""

    def __init__(self, case: Case) -> None:
        self._case, self._problem = case, PhasingProblem.of(case)
        self._targeting, self._branches = estimate(self._problem)
        self._today_s = case.rules.today_s
        aims = enumerate(self._problem.aim_points)
        if left := [aim.target.name for i, aim in aims if i not in self._targeting.timed]:
            if case.history.is_under_way:
                raise InputError(
                    f'a sweep needs an open maneuver for each target ahead, and "{left[0]}" has '
                    "none left. Add one; or change the date or the target, and replan."
                )
            solve_open(case, refine=False)  # Refuses if those left over are missed.
        if not self._targeting.timed:
            raise InputError("a sweep needs targets, and open maneuvers that serve them.")
        self._maneuvers = [self._problem.open_maneuvers[j] for j in self._targeting.phasing_burns]
        self._sites = [self._problem.sites[j] for j in self._targeting.phasing_burns]
        self._aim_points = [self._problem.aim_points[i] for i in self._targeting.timed]
        self.names = tuple(maneuver.name for maneuver in self._maneuvers)
        self.dates_s = np.array([maneuver.after_s for maneuver in self._maneuvers])

    def by_shift(
        self, points: int = 145, orbits: float = 2.0, dates_s: Array | None = None
    ) -> Sweep:
        """The last event moved later, by up to so many orbits."""
        period_s = self._aim_points[-1].period_s
        shift_s = np.linspace(0.0, orbits * period_s, _checked(points))
        dates_s = self.dates_s if dates_s is None else dates_s
        sweep = self._swept("shift", shift_s, np.broadcast_to(dates_s, (points, len(dates_s))))
        phasing = self._phasing(sweep.shift_s, sweep.dates_s)
        if len(self._aim_points) > _MOST_NAMED_TARGETS:
            return sweep
        named = totals(phasing.burns_for(phasing.paper_counts()))
        return replace(sweep, closer_m_s=named[:, 0], paper_m_s=named.min(axis=1))

    def by_date(self, name: str, points: int = 120) -> Sweep:
        """One burn moved over the dates between its neighbours."""
        if name not in self.names:
            raise InputError(f'"{name}" is not among the open burns: {", ".join(self.names)}.')
        burn = self.names.index(name)
        edges_s = [self._today_s, *self.dates_s, self._aim_points[-1].t_s]
        stop_s = min(edges_s[burn + 2], self._latest_s(burn) + LAST_CALL_S) - LAST_CALL_S
        dates_s = np.tile(self.dates_s, (_checked(points), 1))
        start_s = edges_s[burn] + (LAST_CALL_S if burn else 0.0)
        dates_s[:, burn] = np.linspace(
            min(start_s, edges_s[burn + 1]), max(stop_s, edges_s[burn + 1]), points
        )
        return self._swept("date", np.zeros(points), dates_s)

    def shifts_by_date(self, name: str) -> list[Sweep]:
        """``by_shift`` for a few dates of one burn, clear of its neighbours."""
        rows_s = self.by_date(name, _FAMILY + 2).dates_s[1:-1]
        return [self.by_shift(73, 1.0, dates_s) for dates_s in rows_s]

    def by_both_dates(self, points: int = 100) -> Sweep:
        """The first and the last burn over a square of dates, indexed [first, last]."""
        if len(self.names) < 2:
            raise InputError("a map over two dates needs two open maneuvers.")
        _checked(points * abs(points))
        dates_s = np.tile(self.dates_s, (points, points, 1))
        dates_s[..., 0] = np.linspace(self._today_s, self._latest_s(0), points)[:, None]
        dates_s[..., -1] = np.linspace(self._today_s, self._latest_s(len(self.names) - 1), points)
        return self._swept("map", np.zeros((points, points)), dates_s)

    def _latest_s(self, burn: int) -> float:
        """Up to the first event if the burn now precedes it, and so on for each."""
        following_s = (aim.t_s for aim in self._aim_points if aim.t_s > self.dates_s[burn])
        return float(
            max(next(following_s, self._aim_points[-1].t_s) - LAST_CALL_S, self.dates_s[burn])
        )

    def _phasing(self, shift_s: Array, dates_s: Array) -> Phasing:
        base = self._targeting.phasing
        waits_s = np.array([site.t_s for site in self._sites]) - self.dates_s
        burn_s = dates_s + waits_s
        delay_s, _ = self._problem.reference.effects(self._aim_points, self._sites, burn_s)
        phasing_s = np.tile(base.phasing_s, (*shift_s.shape, 1))
        phasing_s[..., -1] = wrap(phasing_s[..., -1] + shift_s, base.period_s[-1])
        return Phasing(delay_s[..., TRANSVERSE], phasing_s, base.period_s)

    def _swept(self, kind: str, shift_s: Array, dates_s: Array) -> Sweep:
        shifts = shift_s.ravel()
        dates = dates_s.reshape(-1, len(self.names))
        dv_m_s = np.full(dates.shape, np.nan)
        in_order = np.flatnonzero(
            (np.diff(dates, axis=1) > DAY_S / 2).all(axis=1) | (kind == "shift")
        )
        for first in progress.counted(range(0, len(in_order), _POINTS_AT_ONCE)):
            rows = in_order[first : first + _POINTS_AT_ONCE]
            _, options = cheapest(self._phasing(shifts[rows], dates[rows]), _DEAREST_M_S)
            best = options[np.arange(len(rows)), best_row(options)]
            dv_m_s[rows] = np.where(totals(best)[:, None] <= _DEAREST_M_S, best, np.nan)
        epoch, period_s = self._case.epoch, self._aim_points[-1].period_s
        found = shift_s, dates_s, dv_m_s.reshape(dates_s.shape), period_s
        return Sweep(kind, epoch, self.names, *found, min_dv_m_s=self._case.limits.min_dv_m_s)

    def conventional(self, points: int = 40) -> Conventional:
        if len(self._aim_points) < 2:
            raise InputError("the conventional plan needs two targets.")
        (first, second), phasing = self._aim_points[:2], self._targeting.phasing
        first_dv_m_s = float(phasing.phasing_s[0] / phasing.delay_s[0, 0])
        left_s = wrap(
            float(phasing.phasing_s[1] - phasing.delay_s[1, 0] * first_dv_m_s), second.period_s
        )
        model = TimingModel.of(self._case, self._case.given, second.t_s)
        gap_s = second.t_s - first.t_s
        quiet_s = min(self._case.limits.quiet_days * DAY_S, gap_s / 2)
        dates_s = np.linspace(first.t_s + quiet_s, second.t_s - gap_s / 10, _checked(points))
        per_m_s = model.delay_s(1.0, second.t_s - dates_s)
        sigmas_s = [
            model.after_burn(dates_s, seconds / per_m_s, second.t_s)
            for seconds in (left_s, second.period_s / 2, 0.75 * second.period_s)
        ]
        drift_s = model.terms(first.t_s - 2 * model.cutoff_s, second.t_s).three_sigma_s
        return Conventional(
            epoch=self._case.epoch,
            first_dv_m_s=first_dv_m_s,
            dates_s=dates_s,
            dv_m_s=left_s / per_m_s,
            three_sigma_s=sigmas_s[0],
            half_orbit_s=sigmas_s[1],
            three_quarter_orbit_s=sigmas_s[2],
            tolerance_s=second.target.tolerance_s,
            paired_dv_m_s=sum(map(abs, self._branches[0].transverse_m_s)),
            cleanup_three_sigma_s=model.after_burn(dates_s, drift_s / per_m_s, second.t_s),
        )


def _checked(points: int) -> int:
    if not 2 <= points <= limits.GRID_POINTS:
        raise InputError(f"a sweep needs from 2 to {limits.GRID_POINTS:,} points in all.")
    return points
