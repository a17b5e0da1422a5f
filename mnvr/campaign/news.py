"""A campaign with one piece of news taken in, worked out in full before anything is accepted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from dynamics.errors import InputError, NoSolutionError
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.campaign.importing import import_targets, orbit_reading, with_orbit_file
from mnvr.campaign.kept_plans import Record
from mnvr.campaign.plan import Plan, plan_for
from mnvr.campaign.replanning import brought_up
from mnvr.campaign.review.findings import Review
from mnvr.campaign.review.reviewing import review
from mnvr.project.model import Project, ledger_of
from mnvr.project.plan_schema import SavedBurn
from mnvr.project.saving import refuse_past
from mnvr.scenario.dating import brought_to
from mnvr.scenario.reading.case import case_of
from mnvr.scenario.scenario import scenario_of, today_of

# From a project to the one that knows the news, and notes on how it was read.
Taking = Callable[[Project], tuple[Project, list[str]]]


@dataclass(frozen=True, eq=False)
class Outcome:
    """News that leaves no plan is still news, and can be accepted."""

    project: Project
    plan: Plan | None
    review: Review | None
    notes: tuple[str, ...]


def new_orbit(path: Path, project: Project) -> tuple[Project, list[str]]:
    if not ledger_of(project).deliveries:
        project = with_orbit_file(project, path)
        return project, orbit_reading(project)
    project, notes = brought_up(project, None, path)
    return brought_to(project, today_of(project)), notes


def new_targets(path: Path, project: Project) -> tuple[Project, list[str]]:
    imported = import_targets(project, path)
    return imported.project, list(imported.notes)


def new_date(date: Epoch, project: Project) -> tuple[Project, list[str]]:
    first = min([scenario_of(project).epoch, *(s.epoch for s in ledger_of(project).solutions)])
    if first - date > DAY_S:
        raise InputError(f"the campaign begins later than that, on {first}.")
    return brought_up(project, date, None)


def outcome_of(project: Project, taking: Taking) -> Outcome:
    project, notes = taking(project)
    refuse_past(project)
    try:
        plan = plan_for(project)
    except NoSolutionError as error:
        notes += case_of(project).warnings
        return Outcome(project, None, None, (*notes, f"There is no plan from here: {error}"))
    if ledger_of(project).deliveries:
        project = Record.of(plan).logged_in(project)
    return Outcome(project, plan, review(plan), (*notes, *plan.notes))


def _last_delivered(project: Project) -> list[SavedBurn]:
    return [b for d in ledger_of(project).deliveries[-1:] for b in (*d.burns, *d.reserved)]


def milestones(project: Project, plan: Plan | None) -> list[tuple[str, Epoch]]:
    """The dates to which a campaign is usually moved next, in order."""

    def dated() -> Iterator[tuple[str, Epoch]]:
        for burn in (*plan.burns, *plan.reserved) if plan else _last_delivered(project):
            yield (
                f"the cutoff of {burn.name}",
                burn.ignition - project.uncertainty.cutoff_days * DAY_S,
            )
            yield f"just after {burn.name}", burn.ignition + burn.duration_s + 3600
        for target in project.targets:
            yield f"just after {target.name}", target.epoch + 3600

    today = today_of(project)
    return sorted((pair for pair in dated() if pair[1] - today > 60), key=lambda pair: pair[1])
