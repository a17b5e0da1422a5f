"""The rules on when a burn may be flown and how large it may be. Every burn that mnvr proposes
keeps them: an OSM, a cleanup, a backup, a contingency burn, an OTM.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dynamics.arrays import Array
from dynamics.errors import MnvrError
from dynamics.time.epoch import DAY_S, Epoch, calendar_seconds, epoch_on_axis
from mnvr.design.inputs import Limits
from mnvr.flight.identity import Role
from mnvr.flight.maneuver import Maneuver, proposed
from mnvr.runtime import limits

PAST, TOO_EARLY, BLACKOUT, QUIET = "past", "too early", "blackout", "quiet period"
LAST_CALL, SPACING, NOT_CHOSEN = "last call", "spacing", "not chosen"
# No burn is proposed closer than this to a target.
LAST_CALL_S = 2 * DAY_S
# For this long on either side of a target the orbiter slews, relays and slews back. Assumed.
RELAY_S = 1800.0
# With no smallest burn given, one under this is still no burn.
_LEAST_BURN_M_S = 1e-4
# Dates a whole number of days apart must pass, across a leap second too.
_SLACK_S = 2.0
# An opportunity's pair of burns is over within so many revolutions.
PAIR_ORBITS = 3
# What a trim may last, to either side of its place.
_BURN_S = 120.0


@dataclass(frozen=True)
class Opportunity:
    epoch: Epoch
    # Why it cannot be used, or nothing.
    barred_by: str = ""


@lru_cache(maxsize=32)
def repeating(first: Epoch, every_days: float, start: Epoch, stop: Epoch) -> tuple[Epoch, ...]:
    """Dates at the same UTC time of day as the first, whatever leap seconds fall between."""
    step_s = every_days * DAY_S
    origin_s = float(calendar_seconds(first, 0.0, "UTC"))
    skipped = max(int((start - first) // step_s), 0)
    numbers = range(
        skipped, min(int((stop - first + 60) // step_s) + 1, skipped + limits.OPPORTUNITIES + 2)
    )
    dates = (epoch_on_axis(origin_s + n * step_s, "UTC") if n else first for n in numbers)
    return tuple(date for date in dates if start <= date <= stop)


def _listed_dates(table: Limits, start: Epoch, stop: Epoch) -> list[Epoch]:
    dates = [date for date in table.opportunities if start <= date < stop]
    for first, every_days, last in table.repeats:
        dates += repeating(first, every_days, start, min(last or stop, stop))
    return sorted({round(date - start): date for date in dates}.values())


@dataclass(frozen=True)
class Rules:
    """Times are seconds from ``epoch``, and a burn's time is the date from which it waits for its
    place on the orbit.
    """

    table: Limits
    epoch: Epoch
    today_s: float
    period_s: float
    # Of every target, past ones too.
    events_s: tuple[float, ...]
    # Of the last target or goal.
    last_event_s: float
    # The opportunities up to then; None where a burn may be on any day.
    dates: tuple[Epoch, ...] | None

    @staticmethod
    def of(
        table: Limits,
        events: Sequence[Epoch],
        epoch: Epoch,
        today: Epoch,
        period_s: float,
        error_at: Callable[..., MnvrError],
        goal_ends: Sequence[Epoch] = (),
    ) -> "Rules":
        start, stop = max(today, table.earliest or today), max([*events, *goal_ends], default=today)
        dates = tuple(_listed_dates(table, start, stop)) if table.has_opportunities else None
        if len(dates or ()) > limits.OPPORTUNITIES:
            message = f"there are more opportunities than the limit of {limits.OPPORTUNITIES}."
            raise error_at(("sequence",), message)
        events_s = tuple(sorted(event - epoch for event in events))
        return Rules(table, epoch, today - epoch, period_s, events_s, stop - epoch, dates)

    def dated(self, maneuver: Maneuver, t_s: float) -> Maneuver:
        """The maneuver on a date of mnvr's choosing. Every burn that mnvr dates is made here."""
        return replace(maneuver, after_s=float(t_s), in_view_of=self.table.in_view_of)

    def proposed(self, role: Role, name: str, t_s: float, at: str) -> Maneuver:
        return self.dated(proposed(role, name, float(t_s), at, self.epoch), t_s)

    @property
    def least_m_s(self) -> float:
        return max(self.table.min_dv_m_s, _LEAST_BURN_M_S)

    @property
    def spacing_s(self) -> float:
        return self.table.min_spacing_days * DAY_S - _SLACK_S

    def broken_by(
        self, t_s: ArrayLike, at: str, others_s: Sequence[float] = ()
    ) -> NDArray[np.str_]:
        """For each date, the first rule that a burn then would break, among other burns."""
        first_s = np.atleast_1d(np.asarray(t_s, dtype=float))
        orbits = (at != "time") + 0.5 * bool(self.table.in_view_of)
        broken = self.broken_over(first_s, first_s + self.period_s * orbits, _BURN_S)
        broken[SPACING] = self.is_crowded(first_s, others_s)
        return np.select(list(broken.values()), list(broken), "")

    def broken_over(
        self, start_s: ArrayLike, stop_s: ArrayLike, margin_s: float = 0.0
    ) -> dict[str, NDArray[np.bool_]]:
        """For each rule on dates, whether each of these spans breaks it."""
        table, (first_s, last_s) = self.table, np.atleast_1d(start_s, stop_s)

        def touches(starts_s: ArrayLike, stops_s: ArrayLike) -> NDArray[np.bool_]:
            inside = (last_s[:, None] > starts_s) & (first_s[:, None] < stops_s)
            return np.asarray(inside.any(axis=1))

        events_s, quiet_s = np.array(self.events_s), max(table.quiet_days * DAY_S, RELAY_S)
        dark_s = np.array([date - self.epoch for span in table.blackout_spans for date in span])
        dark_s = dark_s.reshape(-1, 2) + np.array([-margin_s, 1e-3 + margin_s / 4])
        return {
            PAST: first_s < self.today_s - 1e-3,
            TOO_EARLY: first_s < (table.earliest or self.epoch) - self.epoch - 1e-3,
            BLACKOUT: touches(dark_s[:, 0], dark_s[:, 1]),
            LAST_CALL: touches(events_s - LAST_CALL_S + _SLACK_S, events_s),
            QUIET: touches(events_s - RELAY_S, events_s + quiet_s - 1e-3),
        }

    def lawful_span_s(self, t_s: float) -> tuple[float, float]:
        """How far a burn may move from a date, before it meets a blackout or the earliest date."""
        barred = [
            (start - self.epoch, stop - self.epoch) for start, stop in self.table.blackout_spans
        ]
        barred += [(-math.inf, self.table.earliest - self.epoch)] if self.table.earliest else []
        first_s = max((stop_s for _, stop_s in barred if stop_s <= t_s), default=-math.inf)
        last_s = min((start_s for start_s, _ in barred if start_s > t_s), default=math.inf)
        return first_s + _BURN_S / 4, last_s - _BURN_S / 4

    def is_crowded(self, t_s: ArrayLike, others_s: Sequence[float]) -> NDArray[np.bool_]:
        """Two burns need at least a revolution between them, whatever spacing is asked for."""
        apart_s = max(self.spacing_s, self.period_s + _BURN_S)
        return np.asarray((np.abs(np.subtract.outer(t_s, others_s)) < apart_s).any(axis=-1))

    def allowed_dates_s(
        self,
        start_s: float,
        stop_s: float,
        anchor_s: float,
        at: str,
        others_s: Sequence[float] = (),
    ) -> Array:
        """The opportunities in a span; or with none listed, each day at the anchor's hour."""
        if self.dates is None:
            days = np.arange((start_s - anchor_s) // DAY_S, (stop_s - anchor_s) // DAY_S + 1)
            t_s = anchor_s + DAY_S * days
        else:
            t_s = np.array([date - self.epoch for date in self.dates])
        t_s = t_s[(t_s >= start_s - _SLACK_S) & (t_s < stop_s)]
        return np.asarray(t_s[self.broken_by(t_s, at, others_s) == ""])

    def next_allowed_s(self, missed_s: float, at: str, others_s: Sequence[float]) -> float | None:
        """The date for a missed burn's backup."""
        span_s = max(self.today_s, missed_s + 60.0), self.last_event_s
        return next(iter(self.allowed_dates_s(*span_s, missed_s, at, others_s).tolist()), None)

    def opportunity_of(self, ignition: Epoch) -> Epoch:
        """The listed date from which a burn waited for its place; or its own, if there is none."""
        orbits = PAIR_ORBITS if self.table.pairs else 1 + 0.5 * bool(self.table.in_view_of)
        dates = _listed_dates(
            self.table, ignition - orbits * self.period_s - _BURN_S, ignition + _BURN_S
        )
        return dates[-1] if dates else ignition

    def dates_taken_s(self, maneuvers: Iterable[Maneuver]) -> list[float]:
        """The dates from which other burns must keep their spacing."""
        return [
            self.opportunity_of(self.epoch + m.after_s) - self.epoch
            if (m.at == "time" and not (m.is_open or m.is_solved))
            or (self.table.pairs and m.role == "osm")
            else m.after_s
            for m in maneuvers
        ]

    def is_among(self, t_s: float, dates: Iterable[Epoch]) -> bool:
        return any(abs(date - self.epoch - t_s) < 60 for date in dates)

    def is_offered(self, t_s: float) -> bool:
        return self.dates is None or self.is_among(t_s, self.dates)

    def is_chosen(self, t_s: float) -> bool:
        """``chosen`` narrows the dates of the sequence's own burns, and of no others."""
        return not self.table.chosen or self.is_among(t_s, self.table.chosen)

    def opportunities(self, at: str, others_s: Sequence[float] = ()) -> list[Opportunity]:
        """For a sequence."""
        t_s = [date - self.epoch for date in self.dates or ()]
        return [
            Opportunity(date, str(rule) or ("" if self.is_chosen(t) else NOT_CHOSEN))
            for date, t, rule in zip(
                self.dates or (), t_s, self.broken_by(t_s, at, others_s), strict=True
            )
        ]

    def flyable_m_s(self, dv_m_s: ArrayLike, *, is_phasing: bool = True) -> Array:
        """Each signed ΔV, cut to the largest; or zero, if it is too small or of a barred sign."""
        most_m_s = self.table.max_dv_m_s
        dv = np.clip(
            dv_m_s, 0.0 if is_phasing and self.table.prograde_only else -most_m_s, most_m_s
        )
        return np.where(np.abs(dv) < self.least_m_s * (1 - 1e-9), 0.0, dv)
