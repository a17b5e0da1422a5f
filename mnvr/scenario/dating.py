"""Moving a project on in time: to a later date, or to another orbit solution."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from dynamics.errors import InputError
from dynamics.time.epoch import Epoch
from mnvr.project.ledger import SAME_DATE_S, line_ids
from mnvr.project.log_schema import Replanning, Solution
from mnvr.project.model import Project, ledger_of, plain, rewritten, written
from mnvr.project.plan_schema import SavedBurn
from mnvr.scenario.scenario import (
    fuel_since_weighing_kg,
    own_scenario_of,
    scenario_of,
    solution_of,
    today_of,
)


def brought_to(project: Project, date: Epoch, plan: str | None = None) -> Project:
    """With its delivered burns flown up to a date. ``plan`` names a kept one to hold instead."""
    latest = ledger_of(project).latest
    held = latest.plan if isinstance(latest, Replanning) else None
    is_there = abs(date - today_of(project)) < SAME_DATE_S and ledger_of(project).is_under_way(date)
    if is_there and held == plan:
        return project
    named = {"plan": plan} if plan else {}
    return rewritten(
        project, Replanning.model_validate({"kind": "replanning", "epoch": date, **named})
    )


def with_delivered(project: Project, date: Epoch) -> Project:
    """For those who must propagate what the spacecraft was told to do, up to a date."""
    is_later = ledger_of(project).deliveries and date > today_of(project)
    return brought_to(project, date) if is_later else project


def is_same_orbit(first: Solution, second: Solution) -> bool:
    is_same = (
        abs(first.epoch - second.epoch) < SAME_DATE_S and first.position_km == second.position_km
    )
    return is_same and abs((first.mass_kg or 0.0) - (second.mass_kg or 0.0)) < 0.1


def unlogged_solution(project: Project) -> Solution | None:
    """The project's orbit, unless that is the last solution in its log."""
    now = solution_of(own_scenario_of(project), project.orbit.file)
    return None if any(is_same_orbit(s, now) for s in ledger_of(project).solutions[-1:]) else now


def logged_at(project: Project) -> int | None:
    """The place in the log at which the project's orbit was first taken, if it is there."""
    now = solution_of(scenario_of(project))
    logged = ((n, entry) for n, entry in enumerate(project.log) if isinstance(entry, Solution))
    return next((n for n, entry in logged if entry.position_km == now.position_km), None)


def with_orbit(project: Project, orbit: Mapping[str, Any]) -> Project:
    """With another [orbit]. The old one stays in the log, to date the mass and teach the drag."""
    changes: dict[str, Any] = {"orbit": {"body": project.orbit.body, **orbit}}
    old, epoch = None, project.orbit.epoch
    if project.log or project.plans or project.maneuvers:
        with suppress(InputError):  # The file may be the very reason for a new orbit.
            old, epoch = unlogged_solution(project), own_scenario_of(project).epoch
        if old and (project.log or project.plans):
            project = rewritten(project, old)
        elif not (
            project.spacecraft.mass_epoch or any(s.mass_kg for s in ledger_of(project).solutions)
        ):
            changes["spacecraft.mass_epoch"] = epoch
    return project.edited(changes)


def at_solution(project: Project, solution: Solution) -> Project:
    """Starting from a logged state, with what its orbit's file said of the spacecraft."""
    orbit = {key: getattr(solution, key) for key in ("epoch", "position_km", "velocity_km_s")}
    craft = weighed_at(project, solution.mass_kg or 0.0) | {"mass_epoch": solution.epoch}
    return project.edited({"orbit": {"body": project.orbit.body, **orbit}, "spacecraft": craft})


def weighed_at(project: Project, mass_kg: float) -> dict[str, Any]:
    """A [spacecraft] table with this mass, and with the propellant that goes with it."""
    craft = own_scenario_of(project).spacecraft
    table = plain(craft) | {"mass_kg": mass_kg, "mass_epoch": None}
    if craft.propellant_kg is not None:
        burnt_kg = fuel_since_weighing_kg(project) + craft.mass_kg - mass_kg
        table["propellant_kg"] = round(max(craft.propellant_kg - burnt_kg, 0.0), 6)
    return table


def with_executions(
    project: Project, executions: Sequence[tuple[SavedBurn, Mapping[str, object]]]
) -> Project:
    """With each burn's outcome in the log, and with its id on its line if it has one."""
    records, lines = ledger_of(project).records, written(project).maneuvers
    entries = [
        {"kind": "execution", "burn": burn.id, **outcome}
        | ({} if burn.id in records else {"as_planned": burn})
        for burn, outcome in executions
    ]
    if not entries:
        return project
    ids = {burn.id for burn, _ in executions}
    named = zip(lines, line_ids(lines), strict=True)
    lines = tuple(m.model_copy(update={"id": key}) if key in ids else m for m, key in named)
    return rewritten(project, *plain(entries), maneuvers=lines)
