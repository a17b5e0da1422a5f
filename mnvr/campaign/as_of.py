"""A project as it stands, or stood, on a date."""

from collections.abc import Iterator
from dataclasses import replace

from dynamics.time.epoch import DAY_S, Epoch
from mnvr.flight.finding import Finding, note
from mnvr.project.goal_schema import GoalTable
from mnvr.project.log_schema import Delivery, Execution
from mnvr.project.model import (
    Project,
    error_at,
    from_values,
    ledger_of,
    origin_of,
    plain,
    to_values,
    written,
)
from mnvr.project.schema import Target
from mnvr.scenario.dating import at_solution, brought_to
from mnvr.scenario.scenario import scenario_of, today_of

# The code of the finding that matters only to one who keeps the project.
WITHDRAWS = "withdraws_delivery"


def as_of(project: Project, date: Epoch | None) -> tuple[Project, list[Finding]]:
    """The project on that date, and findings on what that sets aside. It depends on nothing else.

    On a past date it has only the solutions, executions and targets that were known then. Such a
    project can be solved, but not saved.
    """
    ledger, today = ledger_of(project), today_of(project)
    states = [solution for solution in ledger.solutions if solution.mass_kg]
    first = min([scenario_of(project).epoch, *(solution.epoch for solution in states)])
    # A date with no time of day means that whole day.
    if date is None or 0 <= today - (date := max(date, first)) < DAY_S:
        return project, []
    if date > today:
        return brought_to(project, date), []
    for index, line in enumerate(written(project).maneuvers):
        if line.flown and line.after > date + DAY_S and ledger.status_of(line.id, None) != "missed":
            message = (
                f'"{line.name}" is marked as flown on {line.after}, after {date}. Give a later '
                "date; or if it is not flown, take the mark off."
            )
            raise error_at(project, ("maneuvers", index, "flown"), message)
    is_later = {key: record.burn.ignition > date for key, record in ledger.records.items()}
    known = [
        entry
        for entry in project.log
        if isinstance(entry, Delivery)
        or not (is_later[entry.burn] if isinstance(entry, Execution) else entry.epoch > date)
    ]
    then = project
    if scenario_of(project).epoch > date:
        then = at_solution(then, [solution for solution in states if solution.epoch <= date][-1])
    then = then.edited({"targets": _targets_on(project, date)} | _goals_on(project, date))
    later = [delivery.number for delivery in ledger.deliveries if delivery.epoch > date]
    facts = (entry for entry in project.log if entry not in known)
    if then == project and all(entry.kind == "replanning" for entry in facts):
        said = (f"Delivery {n} is dated later, so keeping this withdraws it." for n in later)
        return brought_to(project, date), [note(WITHDRAWS, "", message) for message in said]
    origin = replace(origin_of(then), as_of=date)
    then = from_values(to_values(then) | {"log": known}, origin)
    message = f"This is the campaign as it stood on {date}. The log goes on to {today}."
    return brought_to(then, date), [note("past_date", "", message), *_unknown_targets(then, date)]


def _unknown_targets(then: Project, date: Epoch) -> Iterator[Finding]:
    for delivery in [d for d in ledger_of(then).deliveries if d.epoch <= date][-1:]:
        sent = {target.name: target.epoch for target in delivery.targets}
        for target in then.targets:
            if (
                target.epoch > date
                and sent.get(target.name) != target.epoch
                and not delivery.migrated
            ):
                message = (
                    f'"{target.name}" is shown as it is now. It has changed since delivery '
                    f"{delivery.number}, and the log does not say when."
                )
                yield note("target_changed", target.name, message)


def _targets_on(project: Project, date: Epoch) -> list[Target] | None:
    """Those of the delivery then in force, if a later one has taken its place."""
    deliveries = ledger_of(project).deliveries
    earlier = [delivery for delivery in deliveries if delivery.epoch <= date]
    if not earlier or earlier[-1] is deliveries[-1] or earlier[-1].migrated:
        return list(project.targets) or None
    keys, last = Target.model_fields, earlier[-1]
    then = [Target(**{k: v for k, v in plain(t).items() if k in keys}) for t in last.targets]
    then += [target for target in project.targets if target.epoch <= last.epoch]
    return list(project.targets) if set(then) == set(project.targets) else then


def _goals_on(project: Project, date: Epoch) -> dict[str, list[GoalTable] | None]:
    """An edit that puts back those of the delivery then in force, if they have changed since."""
    deliveries = ledger_of(project).deliveries
    earlier = [delivery for delivery in deliveries if delivery.epoch <= date]
    if not earlier or earlier[-1] is deliveries[-1]:
        return {}
    keys, last = GoalTable.model_fields, earlier[-1]
    then = [GoalTable(**{k: v for k, v in plain(g).items() if k in keys}) for g in last.goals]
    then += [goal for goal in project.goals if goal.span[1] <= last.epoch]
    return {} if set(then) == set(project.goals) else {"goals": then or None}
