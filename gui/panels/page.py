"""What a panel's tab shows, and what it is made from. Pages are made off the window's thread."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

from dynamics.time.epoch import Epoch
from gui.plots.figure import Event, Figure
from gui.widgets.tables import LINK
from mnvr.campaign.plan import OsmSequence, Plan
from mnvr.campaign.review.findings import Review
from mnvr.present.tables import Column, Summary, Table
from mnvr.project.model import Project


class Needs(Enum):
    PROJECT = auto()
    # The estimate will do, until the refined plan comes.
    PLAN = auto()
    # The same, but it is also made where there is no plan to be had.
    ANY_PLAN = auto()
    # The refined plan if the project has or will have one; otherwise it does without.
    PROPAGATION = auto()


class EmptyPageError(Exception):
    """Says what the project lacks for this page. It is no fault."""


@dataclass(frozen=True)
class Inputs:
    project: Project
    maybe_plan: Plan | None = None
    sequence: OsmSequence | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    # Once the plan is refined.
    review: Review | None = None
    # Why there is no plan, if there should have been one.
    failure: str = ""

    @property
    def plan(self) -> Plan:
        if self.maybe_plan is None or not self.maybe_plan.targets:
            raise EmptyPageError(
                "Add a target under Relay targets, and a maneuver or some opportunities to serve "
                "it."
            )
        return self.maybe_plan


@dataclass(frozen=True)
class Page:
    headline: str
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    # "estimated" or "refined", where that applies.
    quality: str = ""
    # Whatever the panel needs to act on a click.
    result: Any = None

    @staticmethod
    def of(summary: Summary, *figures: Figure, quality: str = "", result: Any = None) -> "Page":
        return Page(summary.headline, figures, summary.tables, summary.notes, quality, result)


@dataclass(frozen=True)
class View:
    title: str
    build: Callable[[Inputs], Page]
    needs: Needs = Needs.PLAN
    # Long work waits for its button; this is what the tab says until then.
    on_request: str = ""
    # Views of one group share a tab of that name, and are chosen from a list beside it.
    group: str = ""


def with_links(table: Table, text: str) -> Table:
    """With a first column to click, which activates its row."""
    columns = [Column(LINK, " "), *table.columns]
    return replace(table, columns=columns, rows=[[text, *row] for row in table.rows])


def quality_of(plan: Plan) -> str:
    return "refined" if plan.refined else "estimated"


def events_of(project: Project, epoch: Epoch) -> list[Event]:
    events = [Event(target.name, target.epoch - epoch) for target in project.targets]
    return events + [Event(goal.name, goal.span[0] - epoch) for goal in project.goals]


def tracked(project: Project) -> Project:
    if not (project.tracking.files or project.simulation):
        raise EmptyPageError(
            "Add an ODF or a TDM file on the left, or drop one on the window. Or describe a "
            "simulation."
        )
    return project
