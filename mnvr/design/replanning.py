"""Planning again from a kept plan, with a new orbit or new targets.

The new plan's project holds all that was decided, so that solving it gives that plan again.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from dynamics.errors import InputError, NoSolutionError
from dynamics.time import Epoch
from dynamics.triples import Triple
from mnvr.design.opportunities import date_of, opportunities, uses_sequence
from mnvr.design.plan import Plan
from mnvr.design.planning import plan_for
from mnvr.design.targeting import plan_of
from mnvr.project.model import Project
from mnvr.project.schema import SavedPlan
from mnvr.scenario import scenario_of

_SAME_M_S = 1e-4


@dataclass(frozen=True)
class Change:
    """What became of a burn: flown, unchanged, resized, cancelled or added."""

    name: str
    ignition: Epoch
    status: str
    old_dv_rtn_m_s: Triple | None
    new_dv_rtn_m_s: Triple | None


@dataclass(frozen=True)
class Replan:
    plan: Plan
    started_from: str
    today: Epoch
    changes: tuple[Change, ...]


def replan(
    project: Project, *, today: Epoch | None = None, kept: str | None = None, refine: bool = True
) -> Replan:
    """Keep the burns of a kept plan that precede ``today``, and resize or cancel the rest.

    By default the plan is the last, and ``today`` the orbit's epoch. Other opportunities are used
    only if those of the old plan no longer serve.
    """
    if not project.plans:
        raise InputError("there is no kept plan to start from. Solve the project, and keep it.")
    if kept is not None:
        if kept not in (names := [plan.name for plan in project.plans]):
            raise InputError(f'no kept plan is named "{kept}"; there are {", ".join(names)}.')
        project = project.edited({"plans": sorted(project.plans, key=lambda p: p.name == kept)})
    old, epoch = project.plans[-1], scenario_of(project).epoch
    today = max(today or epoch, epoch)
    if project.targets and all(target.epoch <= today for target in project.targets):
        raise InputError(f"by {today} every target is past, so there is nothing left to replan.")
    flown = _with_flown(project, old, today)
    if uses_sequence(flown):
        entered = sum(not m.is_open for m in flown.maneuvers) - sum(
            not m.is_open for m in project.maneuvers
        )
        left = max(project.sequence.max_burns - entered, 1)
        earliest = today.text or today.format("UTC", 0)
        limits = {
            "sequence.earliest": earliest,
            "sequence.max_burns": left,
            "sequence.chosen": None,
        }
        plan = _resequenced(flown.edited(limits), old, refine)
    else:
        plan = plan_of(flown, refine, must_meet=False)
    changes = sorted(_changes(old, plan, today), key=lambda change: change.ignition)
    return Replan(plan, old.name, today, tuple(changes))


def _with_flown(project: Project, old: SavedPlan, today: Epoch) -> Project:
    """The project with the plan's burns before a date entered as given maneuvers."""
    source = scenario_of(project).source
    in_file = {burn.name for burn in source.burns} if source else set()
    flown = {b.name: b for b in old.burns if b.ignition < today and b.name not in in_file}
    # A maneuver that the user has given, perhaps as reconstructed, stays as it is.
    given = [m for m in project.maneuvers if not m.is_open]
    ahead = [m for m in project.maneuvers if m.is_open and m.name not in flown and m.after >= today]
    entered = [
        {"name": name, "after": burn.ignition, "at": "time", "dv_rtn_m_s": burn.dv_rtn_m_s}
        for name, burn in flown.items()
        if name not in {m.name for m in given}
    ]
    maneuvers = [*entered, *given, *ahead]
    return project.edited({"maneuvers": maneuvers or None, "design.orbit_counts": None})


def _resequenced(project: Project, old: SavedPlan, refine: bool) -> Plan:
    offered = opportunities(project, scenario_of(project).epoch)
    dates = [item.epoch for item in offered]
    same = [date for burn in old.burns if (date := date_of(burn, dates))]
    held = project.edited({"sequence.chosen": same})
    least = plan_for(project, refine=False)
    with suppress(NoSolutionError):
        plan = plan_for(held, refine=refine)
        # The old dates may serve only by going a whole orbit further round, which costs far more.
        if _to_come_m_s(plan) <= 2 * _to_come_m_s(least) + project.sequence.min_dv_m_s:
            return plan
    return plan_for(project) if refine else least


def _to_come_m_s(plan: Plan) -> float:
    return sum(burn.dv_m_s for burn in plan.burns if burn.solved)


def _changes(old: SavedPlan, plan: Plan, today: Epoch) -> Iterator[Change]:
    new = {burn.name: burn for burn in plan.burns if burn.dv_m_s}
    for burn in old.burns:
        was, now = burn.dv_rtn_m_s, new.pop(burn.name, None)
        if burn.ignition < today:
            yield Change(burn.name, burn.ignition, "flown", was, now.dv_rtn_m_s if now else was)
        elif now:
            status = "resized" if math.dist(was, now.dv_rtn_m_s) > _SAME_M_S else "unchanged"
            yield Change(burn.name, now.ignition, status, was, now.dv_rtn_m_s)
        else:
            yield Change(burn.name, burn.ignition, "cancelled", was, None)
    for added in new.values():
        yield Change(added.name, added.ignition, "added", None, added.dv_rtn_m_s)
