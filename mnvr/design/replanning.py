"""Planning again from the last kept plan, with a new orbit or new targets."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dynamics.errors import InputError, NoSolutionError
from dynamics.time import DAY_S, Epoch
from mnvr.design.opportunities import opportunities
from mnvr.design.plan import Plan
from mnvr.design.planning import uses_sequence
from mnvr.design.sequence import sequence_among
from mnvr.design.targeting import plan_of
from mnvr.project.model import Project
from mnvr.project.schema import SavedPlan
from mnvr.scenario import scenario_of


@dataclass(frozen=True)
class Change:
    """What became of a burn: flown, kept, resized, cancelled or added."""

    name: str
    ignition: Epoch
    status: str
    old_dv_m_s: float | None
    new_dv_m_s: float | None


@dataclass(frozen=True)
class Replan:
    plan: Plan
    changes: tuple[Change, ...]


def with_flown(project: Project, old: SavedPlan, today: Epoch) -> Project:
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
    return project.edited({"maneuvers": [*entered, *given, *ahead] or None})


def replan(project: Project, *, today: Epoch | None = None, refine: bool = True) -> Replan:
    """Keep the burns of the last kept plan that precede ``today``, and resize or cancel the rest.

    ``today`` is by default the orbit's epoch. Other opportunities are used only if those of the old
    plan no longer serve.
    """
    if not project.plans:
        raise InputError(
            "there is no kept plan to start from. Solve the project with --keep first."
        )
    old, epoch = project.plans[-1], scenario_of(project).epoch
    today = max(today or epoch, epoch)
    project = with_flown(project, old, today)
    plan = (
        _resequenced(project, old, today, refine)
        if uses_sequence(project)
        else plan_of(project, refine, serve_all=False)
    )
    new = {burn.name: burn for burn in plan.burns if burn.dv_m_s}
    changes = []
    for burn in old.burns:
        size = float(np.linalg.norm(burn.dv_rtn_m_s))
        now = new.pop(burn.name, None)
        if burn.ignition < today:
            changes.append(Change(burn.name, burn.ignition, "flown", size, size))
        elif now:
            status = "resized" if now.solved else "kept"
            changes.append(Change(burn.name, now.ignition, status, size, now.dv_m_s))
        else:
            changes.append(Change(burn.name, burn.ignition, "cancelled", size, None))
    changes += [Change(b.name, b.ignition, "added", None, b.dv_m_s) for b in new.values()]
    return Replan(plan, tuple(sorted(changes, key=lambda change: change.ignition)))


def _resequenced(project: Project, old: SavedPlan, today: Epoch, refine: bool) -> Plan:
    offered = opportunities(project, today)
    given = {m.name for m in project.maneuvers}
    names = {}
    for burn in old.burns:
        near = min(offered, key=lambda item: abs(item.epoch - burn.ignition), default=None)
        if near and burn.name not in given and abs(near.epoch - burn.ignition) < DAY_S:
            names[near.epoch] = burn.name
    flown = sum(burn.ignition < today for burn in old.burns)
    fewer = project.edited({"sequence.max_burns": max(project.sequence.max_burns - flown, 1)})
    among = partial(sequence_among, fewer, known=names, reserved=[b.name for b in old.burns])
    same_dates = [
        item if item.epoch in names else replace(item, barred_by="replanning") for item in offered
    ]
    with suppress(NoSolutionError):
        plan = among(same_dates, refine=refine).plan
        least_m_s = among(offered, refine=False).plan.total_dv_m_s
        # The old dates may serve only by going a whole orbit further round, which costs far more.
        if plan.total_dv_m_s <= 2 * least_m_s + project.sequence.min_dv_m_s:
            return replace(plan, project=project)
    return replace(among(offered, refine=refine).plan, project=project)
