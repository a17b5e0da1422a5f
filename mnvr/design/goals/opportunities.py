"""The slots for burns that a case's opportunities and rules offer to its goals."""

from collections.abc import Iterator
from dataclasses import replace

from mnvr.design.case import Case
from mnvr.design.goals.dating import Allowance
from mnvr.design.goals.stretches import Slots, scheduled
from mnvr.design.rules import PAIR_ORBITS
from mnvr.flight.identity import new_id
from mnvr.flight.maneuver import Maneuver, usual_place
from mnvr.targeting.corrector import Corrected
from mnvr.targeting.problem import Control, Problem


def on_dates(case: Case, problem: Problem) -> Corrected:
    """A burn is centred on its place, so a long one may break a rule. Then all wait for longer."""
    table, rules = case.limits, case.rules
    size = Control((), rules.least_m_s, table.largest_given_m_s, table.prograde_only)
    spacing_s = max(rules.spacing_s, (PAIR_ORBITS if table.pairs else 1) * case.period_s)
    allowance = Allowance(case.burns_left, size, spacing_s, is_place_free=table.at is None)
    result = scheduled(problem, list(_slots(case, 0.0)), allowance)
    flown = result.flight.propagated
    pairs = zip(flown.maneuvers, flown.trajectory.burns, strict=True)
    burns = [burn for m, burn in pairs if m.is_solved and m.size_m_s]
    broken = rules.broken_over([b.start_s for b in burns], [b.stop_s for b in burns])
    if result.is_met and any(rule.any() for rule in broken.values()):
        half_s = 0.6 * max(burn.duration_s for burn in burns)
        return scheduled(problem, list(_slots(case, half_s)), allowance)
    return result


def _slots(case: Case, half_s: float) -> Iterator[Slots]:
    """For each opportunity that the rules allow to burns that last for twice ``half_s``."""
    rules, table, period_s = case.rules, case.limits, case.period_s
    at, taken = table.at or usual_place(case.orbiter), {m.id for m in case.maneuvers}
    others_s = rules.dates_taken_s(m for m in case.maneuvers if not m.is_open)
    if begun := tuple(_still_to_come(case, at)):
        yield begun
    for item in rules.opportunities("node", others_s):
        t_s = item.epoch - case.epoch
        lasts_s = [t_s + orbits * period_s for orbits in range(PAIR_ORBITS if table.pairs else 1)]
        if item.barred_by or any(rules.broken_by([*lasts_s, lasts_s[-1] + 2 * half_s], "node")):
            continue
        first = rules.proposed("osm", "", t_s, at)
        keys = [first.id, new_id(f"{first.id} second")][: 1 + table.pairs]
        yield tuple(
            replace(
                rules.dated(first, t_s + n * period_s + half_s * (at != "time")),
                id=new_id(key, taken) if key in taken else key,
            )
            for n, key in enumerate(keys)
        )


def _still_to_come(case: Case, at: str) -> Iterator[Maneuver]:
    """Delivered burns whose opportunity has begun, but which can still be changed."""
    rules, earliest_s = case.rules, case.rules.today_s
    for held in case.held_osms:
        if not (promised := case.history.promised_burns.get(held.id)):
            continue
        ignition_s = promised.after_s + promised.shift_s
        date_s = rules.opportunity_of(case.epoch + ignition_s) - case.epoch
        t_s = max(ignition_s - case.period_s / 2 * (at != "time"), earliest_s)
        if date_s < rules.today_s < ignition_s and not rules.broken_by(t_s, at)[0]:
            yield replace(rules.proposed("osm", held.name, t_s, at), id=held.id)
            earliest_s = t_s + 1.0
