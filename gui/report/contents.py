"""What the report says, gathered from the same pages that the window shows."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from dynamics import progress
from gui.panels import (
    catalogue,  # noqa: F401  (Its fields give the words for the keys.)
    orbit_fit_pages,
    pair_pages,
    scenario,
    sequence,
    targets,
    uncertainty,
)
from gui.panels.page import EmptyPageError, Inputs
from gui.plots.figure import Figure
from gui.shell.study import Solved, solved
from gui.widgets.tables import LINK
from gui.wording import plain_words
from mnvr.campaign.plan import given_plan
from mnvr.campaign.review.reviewing import review
from mnvr.campaign.studies.scene import Scene, Snapshot
from mnvr.present.plans import plan_summary
from mnvr.present.review import review_summary
from mnvr.present.tables import Column, Table
from mnvr.project.model import Project, to_values
from mnvr.scenario.provenance import provenance
from mnvr.scenario.reading.case import targets_ahead
from mnvr.scenario.scenario import today_of


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Words:
    text: str
    # title, answer, body or small.
    style: str = "body"


# A list of figures stands side by side, and a snapshot is drawn as a globe and a map.
Block = Heading | Words | Table | Snapshot | Sequence[Figure]


@dataclass(frozen=True)
class Contents:
    title: str
    scale: str
    blocks: Sequence[Block]


def report_contents(
    project: Project, refined: Solved | None, scale: str, with_fit: bool = False
) -> Contents:
    with progress.stage("Preparing the report", 0.0, 0.7):
        is_solvable = project.targets or project.goals or project.maneuvers
        result = refined or (
            solved(project, True) if is_solvable else Solved(given_plan(project), None, None, ())
        )
    plan = replace(result.plan, project=project)
    title = project.name or "Maneuver design"
    inputs = Inputs(project, plan, result.sequence, review=result.review)
    summary = plan_summary(plan)
    chain = uncertainty.chain_page(inputs) if plan.targets else None
    blocks: list[Block] = [Words(title, "title")]
    written_on = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    today = today_of(project).format(scale, 0)
    blocks.append(Words(f"Written on {written_on}, for the campaign as it stands on {today}."))
    reviewed = review_summary(result.review or review(plan))
    blocks += [Words(plain_words(reviewed.headline), "answer"), Words(summary.headline, "answer")]
    blocks += [Words(chain.headline, "answer")] if chain else []
    blocks += map(
        Words, filter(None, [*map(plain_words, plan.notes), " ".join(project.notes.split())])
    )
    blocks += [
        Heading("Review"),
        *(_reworded(table) for table in reviewed.tables if table.rows and table.shown),
    ]
    scene = Scene.of(project, plan)
    first = project.targets.index(targets_ahead(project)[0]) if plan.targets else 0
    shown_s = plan.targets[0].epoch - scene.epoch if plan.targets else 0.0
    blocks += [
        Heading("The orbit at the first target" if plan.targets else "The orbit at its epoch"),
        scene.at(shown_s, first),
    ]
    if plan.targets:
        blocks += [Heading("Targets"), _asked(project), summary["targets"]]
    design = sequence.sequence_page(inputs) if result.sequence else pair_pages.plan_page(inputs)
    blocks += [Heading("The plan"), summary["maneuvers"], design.figures]
    others = (*design.tables, summary["branches"])
    blocks += [
        _without_links(table) for table in others if table.key not in ("maneuvers", "targets")
    ]
    if result.sequence:
        blocks += sequence.contingency_page(inputs).tables
    if chain:
        with progress.stage("Preparing the report", 0.7, 1.0):
            odds = uncertainty.monte_carlo_page(False, inputs)
            by_date = uncertainty.convergence_page(inputs)
        blocks += [Heading("Timing uncertainty"), *chain.tables, chain.figures, by_date.figures]
        blocks += [Heading("Monte Carlo"), Words(odds.headline), odds.figures[1:], *odds.tables]
    blocks += _passes(inputs)
    orbit = scenario.orbit_page(inputs)
    blocks += [Heading("Orbit"), Words(orbit.headline), orbit.figures, *orbit.tables]
    if with_fit:
        fit, found = orbit_fit_pages.residuals_page(inputs), orbit_fit_pages.estimates_page(inputs)
        after = [replace(figure, title=figure.title.split(":")[0]) for figure in fit.figures]
        blocks += [Heading("Orbit fit"), Words(fit.headline), *map(Words, fit.notes), after]
        blocks += [*fit.tables, *found.tables]
    blocks += [
        Heading("Models, inputs and version"),
        *(Words(line, "small") for line in provenance(project)),
        _inputs(project),
    ]
    return Contents(title, scale, blocks)


def _reworded(checks: Table) -> Table:
    if checks.key != "checks":
        return checks
    rows = [
        [result, name.replace("_", " "), subject, plain_words(message)]
        for result, name, subject, message in checks.rows
    ]
    return replace(checks, rows=rows)


def _without_links(table: Table) -> Table:
    return replace(
        table, columns=[replace(c, title="") if c.key == LINK else c for c in table.columns]
    )


def _asked(project: Project) -> Table:
    return Table.of(
        "asked",
        "What is asked",
        project.targets,
        Column("name", "Target"),
        Column("epoch", "Epoch ({scale})", "exact"),
        Column("latitude_deg", "Latitude (°)", "+g"),
        Column("latitude_kind", "Kind"),
        Column("direction", "Direction"),
        Column("node_lmst", "Node LMST"),
    )


def _passes(inputs: Inputs) -> list[Block]:
    blocks: list[Block] = []
    for index in range(len(inputs.project.targets)):
        with suppress(EmptyPageError):
            page = targets.pass_page(replace(inputs, options={"target": index}))
            blocks += [Words(page.headline), page.figures]
    return [Heading("The view from the landing sites"), *blocks] if blocks else []


def _inputs(project: Project) -> Table:
    """The project's values; those of the spacecraft and the uncertainty with their defaults."""

    def flat(value: object, prefix: str = "") -> list[str]:
        if isinstance(value, dict):
            return [text for key, item in value.items() for text in flat(item, f"{prefix}{key}.")]
        if isinstance(value, list | tuple) and value and isinstance(value[0], dict):
            return flat({str(n): item for n, item in enumerate(value, 1)}, prefix)
        text = ", ".join(map(str, value)) if isinstance(value, list | tuple) else value
        return [] if value in (None, ()) else [f"{prefix[:-1]} = {text}"]

    given = to_values(project)
    rows = [
        ["orbit", given["orbit"]],
        *(["maneuver", values] for values in given.get("maneuvers", ())),
    ]
    rows += [[key, given[key]] for key in ("forces", "sequence", "design") if key in given]
    rows += [[key, getattr(project, key).model_dump()] for key in ("spacecraft", "uncertainty")]
    lines = [[name, ";  ".join(flat(values))] for name, values in rows]
    return Table("inputs", "Inputs", [Column("table", "Table"), Column("values", "Values")], lines)
