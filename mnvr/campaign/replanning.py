"""Replanning: the project as of a date, then the ordinary solver."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dynamics import progress as reporting
from dynamics.errors import InputError
from dynamics.time.epoch import Epoch
from mnvr.campaign.as_of import as_of
from mnvr.campaign.importing import (
    import_targets,
    orbit_reading,
    with_latest_state,
    with_orbit_file,
)
from mnvr.campaign.plan import Plan, plan_for
from mnvr.campaign.recording import with_file_burns_recorded, with_plan_flown
from mnvr.flight.finding import messages
from mnvr.project.model import Project, last_date, ledger_of, rewritten
from mnvr.project.plan_schema import DELIVERED
from mnvr.scenario.dating import brought_to, unlogged_solution
from mnvr.scenario.reading.case import case_of
from mnvr.scenario.reading.maneuvers import held_plan
from mnvr.scenario.scenario import scenario_of, today_of

_SAME_M_S = 1e-4


@dataclass(frozen=True)
class Change:
    """What became of a burn: flown, missed, unchanged, resized, cancelled or added."""

    name: str
    id: str
    ignition: Epoch
    status: str
    old_dv_rtn_m_s: tuple[float, float, float] | None
    new_dv_rtn_m_s: tuple[float, float, float] | None


@dataclass(frozen=True, eq=False)
class Replan:
    """The new plan, and how it differs from the one that it ``started_from``.

    The plan's project has the new date, orbit and targets; `deliver` hands the plan over.
    """

    plan: Plan
    started_from: str
    today: Epoch
    changes: tuple[Change, ...]
    notes: tuple[str, ...]


def replan(
    project: Project,
    *,
    today: Epoch | None = None,
    orbit: str | os.PathLike[str] | None = None,
    targets: str | os.PathLike[str] | None = None,
    start_from: str | None = None,
    refine: bool = True,
    progress: reporting.Callback | None = None,
) -> Replan:
    """Take the burns delivered before ``today`` as flown, and correct the rest.

    ``orbit`` and ``targets`` name files with news. ``today`` is by default the latest date that the
    orbit or the log has. ``start_from`` names a kept plan to hold in place of the delivered one.
    """
    with reporting.watch(progress):
        kept = _kept_name(project, start_from)
        project, notes = brought_up(project, today, orbit, kept)
        if targets is not None:
            imported = import_targets(project, targets)
            project, notes = imported.project, [*notes, *imported.notes]
        today, epoch = today_of(project), scenario_of(project).epoch
        if (last := last_date(project)) and epoch < last <= today:
            raise InputError(
                f"by {today} every target{' and goal' * bool(project.goals)} is past, so there is "
                "nothing left to replan."
            )
        project = brought_to(with_plan_flown(project, kept) if kept else project, today, kept)
        plan = plan_for(project, refine=refine)
    changes = sorted(_changes(plan), key=lambda change: change.ignition)
    records = ledger_of(project).records
    dropped = [records[c.id].burn for c in changes if c.status == "cancelled" and c.id in records]
    if names := [f'"{burn.name}"' for burn in dropped if burn.role == "maintenance"]:
        notes.append(
            f"A replan has no maintenance, so delivering it cancels {', '.join(names)}. "
            "mnvr maintain makes the same plan with them."
        )
    return Replan(plan, kept or DELIVERED, today, tuple(changes), tuple(notes))


def brought_up(
    project: Project,
    today: Epoch | None,
    orbit: str | os.PathLike[str] | None,
    kept: str | None = None,
) -> tuple[Project, list[str]]:
    """With a new orbit, if one is named, and on a date."""
    read = []
    if orbit is not None:
        project = with_orbit_file(project, Path(orbit))
        read = orbit_reading(project)
        today = today and max(today, scenario_of(project).epoch)
    plan = next((plan for plan in project.plans if plan.name == (kept or DELIVERED)), None)
    project, notes = with_latest_state(project, plan, today, orbit is not None)
    solution = unlogged_solution(project) if orbit is not None else None
    if solution and (
        later := [s for s in ledger_of(project).solutions if s.epoch > solution.epoch + 1]
    ):
        project = rewritten(project, solution)
        notes.append(f"This orbit is older than that of {later[-1].epoch}, and takes its place.")
    project, set_aside = as_of(project, today)
    return with_file_burns_recorded(project), [*read, *notes, *messages(set_aside)]


def _kept_name(project: Project, name: str | None) -> str | None:
    """None for the delivered plan. With no delivery, the last plan kept stands for one."""
    names, ledger = [plan.name for plan in project.plans], ledger_of(project)
    if not (names or ledger.records):
        raise InputError("there is no kept plan to start from. Solve the project, and keep it.")
    if name and name not in names:
        raise InputError(f'no kept plan is named "{name}"; there are {", ".join(names)}.')
    name = name or (DELIVERED if DELIVERED in names or not names else names[-1])
    return None if name == DELIVERED and (ledger.deliveries or not names) else name


def _changes(plan: Plan) -> Iterator[Change]:
    project, held = plan.project, held_plan(plan.project)
    ledger, epoch = ledger_of(project), scenario_of(project).epoch
    flown = {m.id: m for m in case_of(project).maneuvers if m.is_flown}
    new = {burn.id: burn for burn in plan.burns if burn.dv_m_s}
    for burn in held.burns if held else ():
        key, was = burn.id or "", burn.dv_rtn_m_s
        now = new.pop(key, None)
        if done := flown.get(key):
            as_flown = now.dv_rtn_m_s if now else done.dv_rtn_m_s
            ignition = now.ignition if now else epoch + done.after_s
            yield Change(done.name, key, ignition, "flown", was, as_flown)
        elif now:
            status = "resized" if math.dist(was, now.dv_rtn_m_s) > _SAME_M_S else "unchanged"
            yield Change(now.name, key, now.ignition, status, was, now.dv_rtn_m_s)
        else:
            status = "missed" if ledger.status_of(key, None) == "missed" else "cancelled"
            yield Change(burn.name, key, burn.ignition, status, was, None)
    for added in new.values():
        status = "flown" if added.flown else "added"
        yield Change(added.name, added.id, added.ignition, status, None, added.dv_rtn_m_s)
