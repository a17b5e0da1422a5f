"""Review: go or no-go, check by check."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from gui.panels.page import EmptyPageError, Inputs, Needs, Page, View, with_links
from gui.panels.panel import Panel
from gui.widgets.cards import Cards
from gui.widgets.fields import Field
from gui.widgets.forms import Form
from mnvr.campaign.review.findings import Review
from mnvr.campaign.status import review_as_it_stands
from mnvr.present.review import checks_table, review_summary
from mnvr.present.tables import Table
from mnvr.scenario.reading.case import uses_sequence

LIMITS = [
    Field("review.min_odds", "Lowest odds (0 to 1)"),
    Field("review.min_altitude_km", "Lowest altitude (km)", hint="unchecked"),
    Field("review.min_distance_km", "Nearest neighbour (km)"),
    Field("spacecraft.propellant_kg", "Propellant (kg)", hint="unchecked"),
]
NEIGHBOUR = [
    Field("name", "Name"),
    Field("file", "Its ephemeris (OEM or SPK)", "file"),
    Field("object_id", "Its NAIF id", hint="the only one"),
]


# Where each check's cause is edited or best seen; the rest are a burn's own.
_CAUSES = {
    "orbit_fit": ("Campaign", "Orbit solutions"),
    "on_time": ("Relay targets", "Phasing"),
    "goal": ("APSM / RPSM", ""),
    "local_time": ("Relay targets", "Phasing"),
    "site_view": ("Relay targets", "Relay pass"),
    "odds": ("Timing uncertainty", ""),
    "propellant": ("Review", "Propellant"),
    "altitude": ("Scenario", ""),
    "backup": ("Review", "Backups"),
    "close_approach": ("Review", "Neighbours"),
    "orbit_age": ("Campaign", "Orbit solutions"),
} | dict.fromkeys(
    ["blackout", "quiet", "spacing", "burn_size", "opportunity"], ("OSM sequence", "")
)


def linked_checks(review: Review, title: str = "Checks") -> Table:
    return with_links(replace(checks_table(review), title=title), "Show")


def show_cause(panel: Panel, table: str, line: int) -> None:
    if table != "checks" or not (page := panel.page_view.page):
        return
    _, _, check, subject, _ = next(t for t in page.tables if t.key == table).rows[line]
    context = panel.context
    burns = "OSM sequence" if uses_sequence(context.document.project) else "APSM / RPSM"
    title, tab = _CAUSES.get(check, (burns, ""))
    context.wanted.emit(title, "Descent" if subject.endswith(", descent") else tab)
    context.target_chosen.emit(subject.removesuffix(", descent"))


def _view(title: str, key: str, if_empty: str = "") -> View:
    def page(inputs: Inputs) -> Page:
        if inputs.review is None or inputs.maybe_plan is None:
            raise EmptyPageError(
                "The review follows the refined plan. Add a target, and a maneuver."
            )
        review = review_as_it_stands(inputs.maybe_plan)
        summary = review_summary(review)
        if not summary[key].rows:
            raise EmptyPageError(if_empty)
        table = linked_checks(review) if key == "checks" else summary[key]
        return Page.of(replace(summary, tables=[table]), quality="refined")

    return View(title, page, Needs.PROPAGATION)


class ReviewPanel(Panel):
    title = "Review"
    question = "Would a flight team fly this?"
    manual = "review.md"
    views = (
        _view("Checks", "checks"),
        _view("Propellant", "propellant"),
        _view("Backups", "backups", "No burn is left that a target depends on."),
        _view(
            "Neighbours",
            "close_approaches",
            "Add a neighbour on the left, with an ephemeris that covers the plan.",
        ),
    )

    def inputs(self) -> Sequence[QWidget]:
        self.page_view.tables.activated.connect(partial(show_cause, self))
        new = {"name": "Neighbour", "file": "neighbour.oem"}
        return [
            Form(self.context, "Limits", LIMITS),
            Cards(self.context, "Neighbours", "neighbours", NEIGHBOUR, lambda _: new, "neighbour"),
        ]
