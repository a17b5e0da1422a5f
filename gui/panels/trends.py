"""Trends: what the orbit and the atmosphere have been doing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QWidget

from gui.panels.page import EmptyPageError, Inputs, Needs, Page, View
from gui.panels.panel import Panel
from gui.panels.series_pages import predictions_page
from gui.plots.figure import Area, Band, Curve, Dates, Event, Figure, Layer
from gui.widgets.basics import button, row
from gui.widgets.fields import Field
from gui.widgets.forms import Form
from mnvr.flight.geometry.ground_track import wanted_walk_km
from mnvr.navigation.editing import rms
from mnvr.navigation.events.hindcasting import HORIZONS_DAYS, hindcast
from mnvr.navigation.trends.trending import WINDOW_ORBITS, Trends, trends_of
from mnvr.present.hindcasts import hindcast_summary
from mnvr.present.trends import trends_summary
from mnvr.project.inputs import data_key
from mnvr.project.model import Project
from mnvr.runtime.memo import Memo

FIELDS = [
    Field(
        "trends.file",
        "Orbit-number file or ephemeris",
        "file",
        hint="none: use the fits of the tracking",
    ),
    Field("trends.smallest_burn_m_s", "Smallest burn (m/s)"),
    Field("upkeep.repeat_orbits", "Repeat (orbits)"),
]
_latest: Memo[Trends] = Memo(1)


def _trends(project: Project) -> Trends:
    if not (project.trends.file or project.tracking.files or project.simulation):
        raise EmptyPageError(
            "Choose a NAIF orbit-number file or an ephemeris on the left, or add tracking under "
            "Orbit fit."
        )
    return _latest.get(
        data_key(project, "trends", "tracking", "simulation"), lambda: trends_of(project)
    )


def _page(trends: Trends, table: str, *figures: Figure) -> Page:
    summary = trends_summary(trends)
    return Page(summary.headline, figures, [summary[table]], summary.notes, result=trends)


def _with_drag(project: Project) -> Trends:
    if not (trends := _trends(project)).models:
        raise EmptyPageError(" ".join(["This record shows no drag.", *trends.history.notes]))
    return trends


def period_page(inputs: Inputs) -> Page:
    trends = _trends(inputs.project)
    history = trends.history
    layers: list[Layer] = [Curve("", history.t_s, history.period_s)]
    layers += [Event(f"{burn.dv_m_s:+.3f} m/s", burn.t_s) for burn in history.burns]
    return _page(
        trends,
        "burns",
        Figure("The period, and the burns found", Dates(history.model.epoch), "Period (s)", layers),
    )


def drag_page(inputs: Inputs) -> Page:
    trends = _with_drag(inputs.project)
    history = trends.history
    style = "dots" if trends.history.by_orbit else "bold"

    def figure(title: str, axis: str | Dates, x: object) -> Figure:
        models = [Curve(m.name, x, m.drag_mm_s, i, "dash") for i, m in enumerate(trends.models, 1)]
        return Figure(
            title,
            axis,
            "Drag (mm/s an orbit)",
            [Curve("Found", x, history.drag_mm_s, 0, style), *models],
        )

    # The years lie over one another, with no line from the end of one to the start of the next.
    ls_deg = np.where(np.diff(trends.ls_deg, prepend=0.0) < 0, np.nan, trends.ls_deg)
    by_season = figure("Against the season", "Ls (°)", ls_deg)
    return _page(
        trends,
        "density_models",
        figure("Drag per orbit", Dates(history.model.epoch), history.t_s),
        by_season,
    )


def scale_page(inputs: Inputs) -> Page:
    trends = _with_drag(inputs.project)
    history, own = trends.history, trends.models[0]
    dates = Dates(history.model.epoch)
    known = np.isfinite(own.running)
    t_s = history.t_s[known]
    mean = own.running[known]
    spread = (own.running * own.scatter)[known]
    layers: list[Layer] = [Curve(f"{WINDOW_ORBITS}-orbit mean", t_s, mean, 1, "bold")]
    if history.by_orbit:
        layers += [
            Area("Scatter, ±1σ", t_s, mean - spread, mean + spread, 1),
            Curve("Each orbit", history.t_s, own.scale, 0, "dots"),
        ]
    models = [
        Curve(m.name, history.t_s, m.running / m.mean_scale, i)
        for i, m in enumerate(trends.models, 1)
    ]
    return _page(
        trends,
        "density_models",
        Figure("Found drag over the model's", dates, "Scale factor", layers),
        Figure("Each model's running scale, over its mean", dates, "Ratio", models),
    )


def walk_page(inputs: Inputs) -> Page:
    trends, upkeep = _trends(inputs.project), inputs.project.upkeep
    t_s, west_km = trends.walk
    if not len(t_s):
        raise EmptyPageError(
            f"The walk needs the nodes of more than {upkeep.repeat_orbits} orbits."
        )
    wanted_km = wanted_walk_km(upkeep.walk_west_km, trends.history.model.body, float(west_km[0]))
    band = Band("Band", wanted_km - upkeep.band_km, wanted_km + upkeep.band_km)
    title = f"The ground track's walk over {upkeep.repeat_orbits} orbits"
    return _page(
        trends,
        "figures",
        Figure(
            title, Dates(trends.history.model.epoch), "West (km)", [band, Curve("", t_s, west_km)]
        ),
    )


def hindcast_page(inputs: Inputs) -> Page:
    found = hindcast(None, inputs.project)
    # Each fit has a budget of its own, since the drag that it found goes into it.
    days = np.linspace(0.0, max(one.days[-1] for one in found.predictions), 71)
    usual_s = np.array([rms(found.at(day)[:, 1]) for day in days])
    layers: list[Layer] = [Area("The budget's 3σ", days, -usual_s, usual_s, 1)]
    for n, one in enumerate(found.predictions):
        is_out = np.abs(one.early_s) > one.three_sigma_s
        is_out &= one.days >= HORIZONS_DAYS[0]
        layers.append(Curve("Each prediction" * (n == 0), one.days, one.early_s, 0, "thin"))
        if is_out.any():
            name = "Outside its own 3σ" * all(
                layer.name != "Outside its own 3σ" for layer in layers
            )
            layers.append(Curve(name, one.days[is_out], one.early_s[is_out], "bad", "dots"))
    title = "How early the orbiter really was, inside the timing budget's funnel"
    return Page.of(
        hindcast_summary(found), Figure(title, "Days after the cutoff", "Early (s)", layers)
    )


class TrendsPanel(Panel):
    title = "Trends"
    question = "What has the atmosphere been doing?"
    own_tables = ("trends", "tracking", "simulation")
    views = (
        View("Period", period_page, Needs.PROJECT),
        View("Drag", drag_page, Needs.PROJECT),
        View("Scale factor", scale_page, Needs.PROJECT),
        View("Ground track", walk_page, Needs.PROJECT),
        View(
            "Predictions",
            predictions_page,
            Needs.PROJECT,
            "Press Run to fit a series of arcs, and compare their predictions.",
        ),
        View(
            "Hindcast",
            hindcast_page,
            Needs.PROJECT,
            "Press Run to slide a fit along the orbit-number file, and check the timing budget.",
        ),
    )

    def inputs(self) -> Sequence[QWidget]:
        tip = f"Scale the project's drag to the last {WINDOW_ORBITS} orbits."
        return [
            row(button("Use in the scenario", self._adopt, tip, primary=True)),
            Form(self.context, "Record", FIELDS),
        ]

    def _adopt(self) -> None:
        document = self.context.document
        if not (self.page and isinstance(self.page.result, Trends)):
            self.context.said.emit("There is no trend on show yet.")
            return

        def take(project: Project) -> None:
            document.replace("Use the trended drag", project)
            self.context.said.emit(f"The drag's scale is now {project.forces.drag.scale:g}.")

        self.work("adopt", replace(self.page.result, project=document.project).adopted, take)
