"""APSM / RPSM: the open maneuvers, their branches, and the trades over their dates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from dynamics.time.epoch import DAY_S
from gui.panels.computing import WHERE, read_whole
from gui.panels.page import Needs, View
from gui.panels.pair_pages import (
    branches_page,
    conventional_page,
    dates_page,
    family_page,
    map_page,
    plan_page,
    refined_page,
)
from gui.panels.panel import Panel
from gui.widgets.cards import Cards
from gui.widgets.fields import Field
from gui.widgets.forms import Form, Options
from mnvr.campaign.studies.trades import Trades
from mnvr.project.model import Project
from mnvr.project.schema import PLACES
from mnvr.scenario.scenario import starting_date

MANEUVER = [
    Field("name", "Name"),
    Field("after", "After", "date"),
    Field("at", "Centred on", "choice", PLACES),
    Field("mean_anomaly_deg", "Mean anomaly (°)", shown=lambda _, m: m.at == "mean anomaly"),
    Field(
        "solve_for",
        "Solve for",
        "choice",
        [None, "timing", "local time", "both"],
        "the usual",
        shown=lambda _, m: m.is_open and (m.at.endswith("node") or m.solve_for),
    ),
    Field("flown", "Flown", "flag", shown=lambda _, m: m.dv_rtn_m_s),
    Field("mean_period_s", "Sets the period (s)", shown=lambda _, m: m.mean_period_s),
    Field(
        "dv_rtn_m_s",
        "ΔV in RTN (m/s); empty to solve for it",
        "vector",
        hint="open",
        shown=lambda _, m: not m.mean_period_s,
    ),
]
_REFINED_OVER = ("the shift", "the first date", "the last date", "both dates")


def new_maneuver(project: Project) -> dict[str, Any]:
    """A week on; or after another, half way to the next target."""
    count, start = len(project.maneuvers), starting_date(project)
    last = max((maneuver.after for maneuver in project.maneuvers), default=start)
    lead_s = min((t.epoch - last for t in project.targets if t.epoch > last), default=60 * DAY_S)
    wait_s = lead_s * 0.6 if count else min(7 * DAY_S, lead_s / 4)
    name = ("APSM", "RPSM")[count] if count < 2 and len(project.targets) > 1 else f"OSM{count + 1}"
    return {"name": name, "after": (last + DAY_S * max(wait_s // DAY_S, 0.1)).format("UTC", 0)}


class PairPanel(Panel):
    title = "APSM / RPSM"
    question = "Which burns serve the events?"
    views = (
        View("Plan", plan_page),
        View("Branches", branches_page),
        View("Date map", map_page, group="Trades"),
        View("Each date", dates_page, group="Trades"),
        View("Shift by date", family_page, group="Trades"),
        View("Conventional", conventional_page, group="Trades"),
        View(
            "Refined sweep",
            refined_page,
            Needs.PROPAGATION,
            "Press Run to propagate and refine each point of a sweep, as set on the left.",
            "Trades",
        ),
    )

    def inputs(self) -> Sequence[QWidget]:
        context = self.context
        self.maneuvers = Cards(
            context, "Maneuvers", "maneuvers", MANEUVER, new_maneuver, "maneuver"
        )
        counts = Field("orbit_counts", "Orbits later", "words", hint="the cheapest")
        over = Field("over", "Over", "choice", _REFINED_OVER), _REFINED_OVER[0], str
        self.options.append(
            Options(
                "Refined sweep", over, (Field("points", "Points on an axis"), 9, read_whole), *WHERE
            )
        )
        self.options[0].hide()
        for signal in (self.tabs.currentChanged, self.within_tab.currentIndexChanged):
            signal.connect(lambda _: self.options[0].setVisible(bool(self.view.on_request)))
        self.page_view.clicked.connect(self._adopt_dates)
        self.page_view.tables.activated.connect(self._adopt_branch)
        return [
            self.maneuvers,
            Form(context, "Branch", [counts], "design."),
            *self.options,
        ]

    def _adopt_dates(self, _: int, first_s: float, last_s: float) -> None:
        trades = self.page and self.page.result
        if isinstance(trades, Trades) and 0 <= first_s < last_s:
            dates_s = trades.dates_s.copy()
            # Whole days, so that each burn keeps its time of day.
            dates_s[[0, -1]] += np.round(([first_s, last_s] - dates_s[[0, -1]]) / DAY_S) * DAY_S
            dates_s[dates_s < 0] += DAY_S
            self.context.document.edit("Adopt the dates", trades.changes_at(0.0, dates_s.tolist()))

    def _adopt_branch(self, table: str, line: int) -> None:
        if table == "branches" and self.page:
            counts = self.page.result.branches[line].orbit_counts
            self.context.document.edit("Choose a branch", {"design.orbit_counts": counts})
