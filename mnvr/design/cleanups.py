"""The cleanup policy: where cleanups are reserved, and how a burn is sized at its cutoff.

The timing budget, both Monte Carlos and replanning all call it, so that the odds are those of what
mnvr will then do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dynamics.arrays import Array
from dynamics.time.epoch import DAY_S
from mnvr.design.reference import reference_of
from mnvr.design.timing_model import TimingModel
from mnvr.flight.maneuver import Maneuver, proposed, usual_place
from mnvr.maneuvers.rules import LAST_CALL_S, Rules
from mnvr.maneuvers.standing import dates_taken_s, standing_of, unused_names
from mnvr.project.model import Project
from mnvr.scenario.scenario import scenario_of

# Beyond this a cleanup is no statistical correction, and its user is told.
LARGE_CLEANUP_M_S = 1.0
# A cleanup follows a large burn by the time that it takes to measure the burn and design again.
_CLEANUP_AFTER_S = 14 * DAY_S
# A cleanup is reserved only where it leaves less than this share of the error.
_WORTH_RESERVING = 0.9
# Other dates or crossings must save half the ΔV, and this much besides.
_LEAST_SAVING_M_S = 0.1


def is_far_dearer(dv_m_s: float, other_m_s: float) -> bool:
    return dv_m_s > 2 * other_m_s + _LEAST_SAVING_M_S


def is_redesigned(maneuver: Maneuver) -> bool:
    """Whether a later orbit solution may change its ΔV along the track."""
    return maneuver.is_solved and maneuver.solve_for != "local time"


@dataclass(frozen=True)
class Policy:
    """For a plan's burns in order of date, its cleanups among them. Sizes are transverse ΔV."""

    rules: Rules
    burns: tuple[Maneuver, ...]
    burn_s: Array
    event_s: Array
    tolerance_s: Array
    # For each m/s, indexed [target, burn].
    delay_s: Array

    def team_of(self, burn: int) -> tuple[list[int], list[int]]:
        """The targets that this burn's design looks at, and the burns, itself first, that would
        null them all. Planned burns are preferred to cleanups, so that a cleanup stays small.
        """
        ahead = np.flatnonzero(self.event_s > self.burn_s[burn]).tolist()
        later = [j for j in range(burn + 1, len(self.burns)) if is_redesigned(self.burns[j])]
        team = [burn]
        for target in ahead[1:]:
            able = [j for j in later if j not in team and self.burn_s[j] < self.event_s[target]]
            if not able:
                break
            team.append(min(able, key=lambda j: (self.burns[j].role == "cleanup", -j)))
        return ahead[: len(team)], team

    def corrections_m_s(self, burn: int, early_s: Array) -> Array:
        """For each of the burn's team, from how early the orbiter would be at each target."""
        targets, team = self.team_of(burn)
        return early_s[..., targets] @ np.linalg.pinv(self.delay_s[np.ix_(targets, team)]).T

    def commanded_m_s(self, burn: int, wanted_m_s: Array) -> Array:
        """A burn on the designer's date is flown as solved, and any other as the rules allow.

        One too small is skipped; but a target's last chance is rounded up to the smallest burn,
        where a skip would use half the tolerance and that burn comes nearer.
        """
        maneuver, rules = self.burns[burn], self.rules
        if maneuver.role == "maneuver" or maneuver.solve_for != "timing":
            return wanted_m_s
        target = int(np.searchsorted(self.event_s, self.burn_s[burn], "right"))
        later = zip(self.burns[burn + 1 :], self.burn_s[burn + 1 :], strict=True)
        if not any(is_redesigned(other) and t_s < self.event_s[target] for other, t_s in later):
            half_m_s = self.tolerance_s[target] / abs(self.delay_s[target, burn]) / 2
            size_m_s = np.abs(wanted_m_s)
            is_raised = (size_m_s > max(half_m_s, rules.least_m_s / 2)) & (
                size_m_s < rules.least_m_s
            )
            wanted_m_s = np.where(is_raised, np.copysign(rules.least_m_s, wanted_m_s), wanted_m_s)
        return rules.flyable_m_s(wanted_m_s)


@dataclass(frozen=True)
class Reservation:
    # In order of date, and numbered so. Those that the plan did not yet have are of zero ΔV.
    cleanups: tuple[Maneuver, ...]
    notes: tuple[str, ...] = ()
    # Whether a target needs a cleanup for which there is no date.
    is_exposed: bool = False


def promised_cleanups(project: Project, planned: Sequence[Maneuver]) -> list[Maneuver]:
    """Those held or listed, as open maneuvers, where they fit among these open burns."""
    sized = [*standing_of(project).ahead(with_open=False), *(m.sized(0.0) for m in planned)]
    reserving = _Reserving(project, sized)
    reserving.add_promised()
    return opened(_numbered(project, reserving.cleanups))


def opened(cleanups: Sequence[Maneuver]) -> list[Maneuver]:
    return [replace(cleanup, dv_rtn_m_s=None, is_solved=False) for cleanup in cleanups]


def reserve(
    project: Project,
    maneuvers: Sequence[Maneuver],
    misses_s: Sequence[float],
    *,
    is_correcting: bool = False,
) -> Reservation:
    """The cleanups of a plan with these sized maneuvers, and these errors at the targets ahead."""
    reserving = _Reserving(project, maneuvers)
    targets = reserving.standing.targets
    is_missed = any(abs(s) > t.tolerance_s for t, s in zip(targets, misses_s, strict=True))
    if is_missed and not (is_correcting or reserving.standing.is_under_way):
        return Reservation((), ("No cleanup is counted on, since the plan itself misses.",))
    reserving.add_promised()
    if targets and project.uncertainty.cleanups is None:
        reserving.add_between_planned()
    for index, miss_s in enumerate(misses_s):
        # A burn for a known miss moves the later targets, which are looked at once it is sized.
        if reserving.add_before(index, miss_s) and abs(miss_s) > targets[index].tolerance_s:
            break
    return Reservation(
        _numbered(project, reserving.cleanups), tuple(reserving.notes), reserving.is_exposed
    )


def _numbered(project: Project, cleanups: Sequence[Maneuver]) -> tuple[Maneuver, ...]:
    """A backup keeps the name that it has from the missed one."""
    cleanups = sorted(cleanups, key=lambda cleanup: cleanup.after_s)
    names = unused_names(project, "Cleanup ", [cleanup.id for cleanup in cleanups])
    return tuple(c if c.id.endswith("+") else replace(c, name=next(names)) for c in cleanups)


class _Reserving:
    def __init__(self, project: Project, maneuvers: Sequence[Maneuver]) -> None:
        self.project, self.standing, self.rules = project, standing_of(project), Rules.of(project)
        self.at, self.notes = usual_place(scenario_of(project)), list[str]()
        self.is_exposed = False
        self.planned = [m for m in maneuvers if m.role != "cleanup" or not m.is_solved]
        self.cleanups = [m for m in maneuvers if m not in self.planned]
        self.event_s = [target.epoch - self.rules.epoch for target in self.standing.targets]
        reference = reference_of(project, [m for m in maneuvers if not m.is_solved])
        self.model = TimingModel.of(project, reference, max(self.event_s, default=0.0))

    def _others_s(self) -> list[float]:
        earlier = [m for m in self.standing.maneuvers if m.after_s < 0]
        return dates_taken_s(self.project, [*earlier, *self.planned, *self.cleanups])

    def _lawful_s(self, start_s: float, stop_s: float, anchor_s: float) -> Array:
        return self.rules.lawful_dates_s(start_s, stop_s, anchor_s, self.at, self._others_s())

    def _add(self, t_s: float) -> None:
        self.cleanups.append(
            proposed("cleanup", "", float(t_s), self.at, self.rules.epoch).sized(0)
        )

    def add_promised(self) -> None:
        """Those of the plan that is held, and those that the designer lists."""
        listed, rules = self.project.uncertainty.cleanups, self.rules
        listed_s = [date - rules.epoch for date in listed or ()]
        for held in self.standing.held:
            is_wanted = listed is None or any(held.promised_m_s or ()) or held.id.endswith("+")
            # A planned burn that follows so soon does its work.
            event_s = min((t_s for t_s in self.event_s if t_s > held.after_s), default=0.0)
            soon_s = min(held.after_s + _CLEANUP_AFTER_S - DAY_S, event_s)
            is_wanted &= not any(
                is_redesigned(m) and held.after_s < m.after_s < soon_s for m in self.planned
            )
            is_wanted |= any(abs(t_s - held.after_s) < 60 for t_s in listed_s)
            is_new = held.role == "cleanup" and all(held.id != c.id for c in self.cleanups)
            if is_wanted and is_new and not rules.is_crowded(held.after_s, self._others_s()):
                self.cleanups.append(held.sized(0.0))
        for t_s in sorted(t_s for t_s in listed_s if t_s >= rules.today_s):
            if any(abs(cleanup.after_s - t_s) < 60 for cleanup in self.cleanups):
                continue
            if t_s >= max(self.event_s, default=0.0):
                why = "is not before the last target"
            elif rule := rules.broken_by(t_s, self.at, self._others_s())[0]:
                why = f"breaks a rule ({rule})"
            else:
                self._add(t_s)
                continue
            self.notes.append(f"The cleanup on {rules.epoch + t_s} {why}, so it is left out.")

    def add_between_planned(self) -> None:
        """After each burn of a pair but the last, as in the two-relay paper (section IV)."""
        solved_s = [m.after_s for m in self.planned if is_redesigned(m)]
        for first_s, next_s in pairwise(solved_s) if len(self.event_s) > 1 else ():
            if next_s < self.event_s[0] and not any(
                first_s < c.after_s < next_s for c in self.cleanups
            ):
                span_s = first_s + _CLEANUP_AFTER_S, next_s - _CLEANUP_AFTER_S + 60
                for t_s in self._lawful_s(*span_s, first_s)[:1]:
                    self._add(t_s)

    def add_before(self, target: int, miss_s: float) -> bool:
        """One more for a target that needs it, if there is a lawful date that would help."""
        wanted, event_s = self.standing.targets[target], self.event_s[target]
        listed, is_missed = self.project.uncertainty.cleanups, abs(miss_s) > wanted.tolerance_s
        before = [m for m in (*self.planned, *self.cleanups) if m.after_s < event_s]
        before.sort(key=lambda maneuver: maneuver.after_s)
        after_target_s = self.event_s[target - 1] if target else self.rules.today_s
        if listed == () or self._add_sooner(target, before, after_target_s):
            return listed != ()
        steering = [m for m in before if is_redesigned(m)]
        error_s = self._three_sigma_s(target, before, steering)
        # What a reserved cleanup would skip was counted when its date was chosen.
        error_s += abs(miss_s) * (is_missed or not steering or steering[-1].role != "cleanup")
        if error_s <= wanted.tolerance_s or not (listed is None or is_missed):
            return False
        start_s = max([after_target_s, *(m.after_s + DAY_S for m in steering[-1:])])
        dates_s = self._lawful_s(
            start_s, event_s, event_s - LAST_CALL_S - DAY_S * (self.at != "time")
        )
        dv_m_s = error_s / self.model.delay_s(1.0, event_s - dates_s)
        after_s = np.array(
            [
                self._after_s(t_s, event_s, [*before], dv)
                for t_s, dv in zip(dates_s, dv_m_s, strict=True)
            ]
        )
        if not len(dates_s) or after_s.min() > _WORTH_RESERVING * error_s:
            self.notes.append(
                f'No lawful date is left for a cleanup that would help "{wanted.name}".'
            )
            self.is_exposed = True
            return False
        # A skipped burn leaves up to its authority. Spread evenly, 3σ is √3 times that.
        skipped_s = math.sqrt(3) * self.model.delay_s(
            self.rules.table.min_dv_m_s, event_s - dates_s
        )
        uncut_s = error_s * np.maximum(1 - self.rules.table.max_dv_m_s / dv_m_s, 0.0)
        left_s = np.hypot(after_s, skipped_s) + uncut_s
        is_safe = left_s <= wanted.tolerance_s
        self._add(dates_s[np.argmax(is_safe) if is_safe.any() else np.argmin(left_s)])
        return True

    def _add_sooner(self, target: int, before: Sequence[Maneuver], start_s: float) -> bool:
        """Ahead of a cleanup that is large, cut, or new and dear, on a date that would halve it."""
        event_s, rules = self.event_s[target], self.rules
        own = [m for m in before if m.after_s >= start_s and is_redesigned(m)]
        n = next((n for n, m in enumerate(own) if m.role == "cleanup"), None)
        if n is None:
            return False
        late, start_s = own[n], max(start_s, rules.today_s + DAY_S, *(m.after_s for m in own[:n]))
        dates_s = self._lawful_s(start_s, 2 * late.after_s - event_s, late.after_s)
        if not len(dates_s):
            return False
        sooner_m_s = late.size_m_s * (event_s - late.after_s) / (event_s - dates_s[0])
        is_promised = any(held.id == late.id for held in self.standing.held)
        large_m_s = min(LARGE_CLEANUP_M_S, rules.table.max_dv_m_s)
        # What a late cleanup overdoes, the next target's must undo.
        is_free = not is_promised or any(c.size_m_s >= large_m_s for c in self.cleanups)
        if late.size_m_s >= large_m_s or (is_free and is_far_dearer(late.size_m_s, sooner_m_s)):
            self._add(dates_s[0])
            return True
        return False

    def _after_s(
        self,
        burn_s: float | None,
        event_s: float,
        burns: Sequence[Maneuver],
        dv_m_s: float | None = None,
    ) -> float:
        """3σ at an event, from the data on which a burn at that time is last designed."""
        cutoff_s = 0.0 if burn_s is None else burn_s - self.model.cutoff_s
        cutoff_s = cutoff_s if cutoff_s > self.rules.today_s else 0.0
        unseen = [(m.after_s, m.size_m_s) for m in burns if m.after_s >= cutoff_s and m.size_m_s]
        unseen += [] if burn_s is None or dv_m_s is None else [(burn_s, dv_m_s)]
        return float(self.model.terms(cutoff_s, event_s, unseen).three_sigma_s)

    def _three_sigma_s(
        self, target: int, burns: Sequence[Maneuver], steering: Sequence[Maneuver]
    ) -> float:
        event_s = self.event_s[target]
        *_, second_s, last_s = None, None, *(m.after_s for m in steering)
        own_s = self._after_s(last_s, event_s, burns)
        if not target or last_s is None or last_s > (served_s := self.event_s[target - 1]):
            return own_s
        # The last burn nulls the earlier target, and so over- or under-corrects this one.
        there_s, here_s = (self._after_s(second_s, t_s, burns) for t_s in (served_s, event_s))
        return math.hypot(own_s, here_s - there_s * (event_s - last_s) / (served_s - last_s))
