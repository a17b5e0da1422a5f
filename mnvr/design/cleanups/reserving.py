"""Where cleanups are reserved."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from dynamics.arrays import Array
from dynamics.time.epoch import DAY_S
from mnvr.design.case import Case
from mnvr.design.cleanups.policy import LARGE_CLEANUP_M_S, is_far_dearer, is_redesigned
from mnvr.design.rules import LAST_CALL_S
from mnvr.design.timing_model import TimingModel
from mnvr.flight.finding import Finding, note
from mnvr.flight.identity import backup_number
from mnvr.flight.maneuver import Maneuver, usual_place

# A cleanup follows a large burn by the time that it takes to measure the burn and design again.
_CLEANUP_AFTER_S = 14 * DAY_S
# A cleanup is reserved only where it leaves less than this share of the error.
_WORTH_RESERVING = 0.9
_NO_DATE = "no_cleanup_date"


@dataclass(frozen=True)
class Reservation:
    # In order of date, and numbered so. Those that the plan did not yet have are of zero ΔV.
    cleanups: tuple[Maneuver, ...]
    findings: tuple[Finding, ...] = ()

    @property
    def is_exposed(self) -> bool:
        """Whether a target needs a cleanup for which there is no date."""
        return any(finding.code == _NO_DATE for finding in self.findings)


@dataclass(frozen=True)
class _Schedule:
    """A plan's sized burns, with the cleanups that it has so far."""

    case: Case
    planned: tuple[Maneuver, ...]
    cleanups: tuple[Maneuver, ...] = ()

    @property
    def events_s(self) -> list[float]:
        return [target.epoch - self.case.epoch for target in self.case.targets]

    @property
    def taken_s(self) -> list[float]:
        return self.case.rules.dates_taken_s([*self.case.earlier, *self.planned, *self.cleanups])

    def allowed_s(self, start_s: float, stop_s: float, anchor_s: float) -> Array:
        at = usual_place(self.case.orbiter)
        return self.case.rules.allowed_dates_s(start_s, stop_s, anchor_s, at, self.taken_s)

    def before(self, t_s: float) -> list[Maneuver]:
        burns = (m for m in (*self.planned, *self.cleanups) if m.after_s < t_s)
        return sorted(burns, key=lambda maneuver: maneuver.after_s)

    def stretch_s(self, target: int) -> tuple[float, float]:
        """From the target before, or from today, to this one."""
        edges_s = [self.case.rules.today_s, *self.events_s]
        return edges_s[target], edges_s[target + 1]

    def with_cleanup(self, t_s: float) -> "_Schedule":
        cleanup = self.case.rules.proposed("cleanup", "", t_s, usual_place(self.case.orbiter))
        return replace(self, cleanups=(*self.cleanups, cleanup.sized(0.0)))

    def numbered(self) -> tuple[Maneuver, ...]:
        """The cleanups in order. A backup keeps the name that it has from the missed one."""
        cleanups = sorted(self.cleanups, key=lambda cleanup: cleanup.after_s)
        names = self.case.unused_names("Cleanup ", [cleanup.id for cleanup in cleanups])
        return tuple(c if backup_number(c.id) else replace(c, name=next(names)) for c in cleanups)


def opened(maneuvers: Iterable[Maneuver]) -> list[Maneuver]:
    return [replace(maneuver, dv_rtn_m_s=None, is_solved=False) for maneuver in maneuvers]


def reopened(maneuvers: Iterable[Maneuver]) -> list[Maneuver]:
    """Open again, with the ΔV that each has as the one promised."""
    return opened(replace(m, promised_m_s=m.dv_rtn_m_s) for m in maneuvers)


def promised_cleanups(case: Case, planned: Sequence[Maneuver]) -> list[Maneuver]:
    """Those held or listed, as open maneuvers, where they fit among these open burns."""
    schedule = _Schedule(case, (*case.given, *(m.sized(0.0) for m in planned)))
    return opened(_with_listed(_with_held(schedule))[0].numbered())


def reserve(
    case: Case,
    maneuvers: Sequence[Maneuver],
    misses_s: Sequence[float],
    *,
    is_correcting: bool = False,
) -> Reservation:
    """The cleanups of a plan with these sized maneuvers, and these errors at the targets ahead."""
    is_missed = [abs(s) > t.tolerance_s for t, s in zip(case.targets, misses_s, strict=True)]
    if any(is_missed) and not (is_correcting or case.history.is_under_way):
        message = "No cleanup is counted on, since the plan itself misses."
        return Reservation((), (note("no_cleanups", "", message),))
    cleanups = tuple(m for m in maneuvers if m.role == "cleanup" and m.is_solved)
    schedule = _Schedule(case, tuple(m for m in maneuvers if m not in cleanups), cleanups)
    schedule, findings = _with_listed(_with_held(schedule))
    listed, given = case.errors.cleanups, (m for m in maneuvers if not m.is_solved)
    if listed is None and len(case.targets) > 1:
        schedule = _with_paired(schedule)
    model = TimingModel.of(case, given, schedule.events_s[-1])
    for i, target in enumerate(case.targets if listed != () else ()):
        if (date_s := _sooner_date_s(schedule, i)) is None:
            error_s = _error_s(schedule, model, i, misses_s[i])
            if error_s <= target.tolerance_s or (listed and not is_missed[i]):
                continue
            date_s = _best_date_s(schedule, model, i, error_s)
        if date_s is None:
            message = f'No lawful date is left for a cleanup that would help "{target.name}".'
            findings.append(note(_NO_DATE, target.name, message))
            continue
        schedule = schedule.with_cleanup(date_s)
        # A burn for a known miss moves the later targets, which are looked at once it is sized.
        if is_missed[i]:
            break
    return Reservation(schedule.numbered(), tuple(findings))


def _with_held(schedule: _Schedule) -> _Schedule:
    """With the cleanups of the plan that is held, where they are still wanted."""
    case, listed = schedule.case, schedule.case.errors.cleanups
    for held in case.held:
        is_wanted = listed is None or any(held.promised_m_s or ()) or backup_number(held.id) > 0
        # A planned burn that follows so soon does its work.
        event_s = min((t_s for t_s in schedule.events_s if t_s > held.after_s), default=0.0)
        soon_s = min(held.after_s + _CLEANUP_AFTER_S - DAY_S, event_s)
        is_wanted &= not any(
            is_redesigned(m) and held.after_s < m.after_s < soon_s for m in schedule.planned
        )
        is_wanted |= case.rules.is_among(held.after_s, listed or ())
        is_new = held.role == "cleanup" and all(held.id != c.id for c in schedule.cleanups)
        if is_wanted and is_new and not case.rules.is_crowded(held.after_s, schedule.taken_s):
            schedule = replace(schedule, cleanups=(*schedule.cleanups, held.sized(0.0)))
    return schedule


def _with_listed(schedule: _Schedule) -> tuple[_Schedule, list[Finding]]:
    """With the cleanups that the designer lists, and a finding on each that is left out."""
    case, rules, findings = schedule.case, schedule.case.rules, []
    for t_s in sorted(date - case.epoch for date in case.errors.cleanups or ()):
        if t_s < rules.today_s or any(abs(c.after_s - t_s) < 60 for c in schedule.cleanups):
            continue
        if t_s >= schedule.events_s[-1]:
            why = "is not before the last target"
        elif rule := rules.broken_by(t_s, usual_place(case.orbiter), schedule.taken_s)[0]:
            why = f"breaks a rule ({rule})"
        else:
            schedule = schedule.with_cleanup(t_s)
            continue
        message = f"The cleanup on {case.epoch + t_s} {why}, so it is left out."
        findings.append(note("cleanup_left_out", "", message))
    return schedule, findings


def _with_paired(schedule: _Schedule) -> _Schedule:
    """With one after each burn of a pair but the last, as in the two-relay paper (section IV)."""
    for first_s, next_s in pairwise(m.after_s for m in schedule.planned if is_redesigned(m)):
        has_one = any(first_s < cleanup.after_s < next_s for cleanup in schedule.cleanups)
        if next_s < schedule.events_s[0] and not has_one:
            span_s = first_s + _CLEANUP_AFTER_S, next_s - _CLEANUP_AFTER_S + 60
            for t_s in schedule.allowed_s(*span_s, first_s)[:1]:
                schedule = schedule.with_cleanup(t_s)
    return schedule


def _sooner_date_s(schedule: _Schedule, target: int) -> float | None:
    """Ahead of a cleanup that is large, cut, or new and dear, a date that would halve it."""
    case, (start_s, event_s) = schedule.case, schedule.stretch_s(target)
    own = [m for m in schedule.before(event_s) if m.after_s >= start_s and is_redesigned(m)]
    n = next((n for n, m in enumerate(own) if m.role == "cleanup"), None)
    if n is None:
        return None
    late, start_s = own[n], max(start_s, case.rules.today_s + DAY_S, *(m.after_s for m in own[:n]))
    dates_s = schedule.allowed_s(start_s, 2 * late.after_s - event_s, late.after_s)
    if not len(dates_s):
        return None
    sooner_m_s = late.size_m_s * (event_s - late.after_s) / (event_s - dates_s[0])
    is_promised = any(held.id == late.id for held in case.held)
    large_m_s = min(LARGE_CLEANUP_M_S, case.limits.max_dv_m_s)
    # What a late cleanup overdoes, the next target's must undo.
    is_free = not is_promised or any(c.size_m_s >= large_m_s for c in schedule.cleanups)
    is_dear = is_free and is_far_dearer(late.size_m_s, sooner_m_s)
    return float(dates_s[0]) if is_dear or late.size_m_s >= large_m_s else None


def _error_s(schedule: _Schedule, model: TimingModel, target: int, miss_s: float) -> float:
    """What the burns so far leave at a target: its 3σ, and the plan's own miss."""
    served_s, event_s = schedule.stretch_s(target)
    burns = schedule.before(event_s)
    steering = [m for m in burns if is_redesigned(m)]
    *_, second_s, last_s = None, None, *(m.after_s for m in steering)
    three_sigma_s = partial(_three_sigma_s, model, schedule.case.rules.today_s, burns)
    error_s = three_sigma_s(last_s, event_s)
    if target and last_s is not None and last_s <= served_s:
        # The last burn nulls the earlier target, and so over- or under-corrects this one.
        there_s, here_s = three_sigma_s(second_s, served_s), three_sigma_s(second_s, event_s)
        error_s = math.hypot(error_s, here_s - there_s * (event_s - last_s) / (served_s - last_s))
    # What a reserved cleanup would skip was counted when its date was chosen.
    is_skipped = steering and steering[-1].role == "cleanup"
    is_counted = is_skipped and abs(miss_s) <= schedule.case.targets[target].tolerance_s
    return error_s if is_counted else error_s + abs(miss_s)


def _best_date_s(
    schedule: _Schedule, model: TimingModel, target: int, error_s: float
) -> float | None:
    """The first date that is safe, or else the one that leaves least; None if none would help."""
    case, (start_s, event_s) = schedule.case, schedule.stretch_s(target)
    burns = schedule.before(event_s)
    start_s = max([start_s, *(m.after_s + DAY_S for m in burns if is_redesigned(m))])
    anchor_s = event_s - LAST_CALL_S - DAY_S * (usual_place(case.orbiter) != "time")
    dates_s = schedule.allowed_s(start_s, event_s, anchor_s)
    dv_m_s = error_s / model.delay_s(1.0, event_s - dates_s)
    after_s = [
        _three_sigma_s(model, case.rules.today_s, burns, t_s, event_s, (t_s, dv))
        for t_s, dv in zip(dates_s, dv_m_s, strict=True)
    ]
    if min(after_s, default=math.inf) > _WORTH_RESERVING * error_s:
        return None
    # A skipped burn leaves up to its authority. Spread evenly, 3σ is √3 times that.
    skipped_s = math.sqrt(3) * model.delay_s(case.limits.min_dv_m_s, event_s - dates_s)
    uncut_s = error_s * np.maximum(1 - case.limits.max_dv_m_s / dv_m_s, 0.0)
    left_s = np.hypot(after_s, skipped_s) + uncut_s
    is_safe = left_s <= case.targets[target].tolerance_s
    return float(dates_s[np.argmax(is_safe) if is_safe.any() else np.argmin(left_s)])


def _three_sigma_s(
    model: TimingModel,
    today_s: float,
    burns: Sequence[Maneuver],
    burn_s: float | None,
    event_s: float,
    *more: tuple[float, float],
) -> float:
    """At an event, from the data on which a burn at that time is last designed."""
    cutoff_s = 0.0 if burn_s is None else burn_s - model.cutoff_s
    cutoff_s = cutoff_s if cutoff_s > today_s else 0.0
    unseen = [(m.after_s, m.size_m_s) for m in burns if m.after_s >= cutoff_s and m.size_m_s]
    return float(model.terms(cutoff_s, event_s, [*unseen, *more]).three_sigma_s)
