"""Relay targets: where the orbiter must be, how far off it is, and what the lander will see."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from dynamics.arrays import TAU, wrap
from gui.panels.page import EmptyPageError, Inputs, Needs, Page, View, quality_of
from gui.panels.panel import Panel
from gui.plots.figure import Area, Band, Curve, Dates, Event, Figure, Layer
from gui.widgets.basics import button, row
from gui.widgets.entry_table import EntryTable
from gui.widgets.fields import Field
from gui.widgets.forms import Form, Options
from gui.widgets.target_table import TargetTable
from mnvr.campaign.review.findings import descents_of
from mnvr.campaign.studies.relay_views import plan_geometry, reference_geometry
from mnvr.design.problem import PhasingProblem
from mnvr.design.targets import AimPoint
from mnvr.files.text import read_typed_number
from mnvr.files.writing import text_writer, write_file
from mnvr.flight.geometry.site_view import RelayGeometry
from mnvr.present.passes import geometry_summary
from mnvr.present.plans import aim_points_summary
from mnvr.present.review import review_summary
from mnvr.present.words import duration
from mnvr.project.schema import Target
from mnvr.scenario.reading.case import case_of, targets_ahead

DETAILS = [
    Field("latitude_kind", "Latitude is", "choice", ["planetocentric", "planetodetic"]),
    Field("node_lmst_early_s", "LMST early by (s)"),
    Field("node_lmst_late_s", "LMST late by (s)"),
    Field("site_latitude_deg", "Site latitude (°)", hint="no site"),
    Field("site_longitude_deg", "Site longitude (°E)", hint="no site"),
    Field("mask_deg", "Elevation mask (°)"),
    Field("lander_file", "The lander's descent (OEM or SPK)", "file", hint="none"),
    Field(
        "lander_id", "Its NAIF id", hint="the only one", shown=lambda _, target: target.lander_file
    ),
    Field("relay_frequency_mhz", "Its radio (MHz)", shown=lambda _, target: target.lander_file),
]
ACCURACY = [Field("days_before", "Until (days before)"), Field("seconds", "It may move by (s)")]


def _chosen(inputs: Inputs) -> tuple[int, Target]:
    """The selected target, and its place in order of date."""
    targets = inputs.project.targets
    if not targets:
        raise EmptyPageError(
            "Add a target, import a file of them, or paste cells from a spreadsheet."
        )
    target = targets[min(inputs.options.get("target", 0), len(targets) - 1)]
    if target not in (ahead := targets_ahead(inputs.project)):
        raise EmptyPageError(f'"{target.name}" is past. `mnvr status` gives the error that it had.')
    return ahead.index(target), target


def dial(aim: AimPoint) -> Figure:
    """The orbit from above its plane, with the ascending node at the right."""
    turn = np.linspace(0.0, TAU, 181)
    at_target = aim.latitude_argument
    gap = np.linspace(at_target, at_target + TAU * aim.phasing_s / aim.period_s, 60)
    ahead = f"{duration(aim.phasing_s)} {'early' if aim.phasing_s > 0 else 'late'}"
    layers: list[Layer] = [
        Area(
            "", 0.8 * np.cos(turn[:91]), -0.8 * np.sin(turn[:91]), 0.8 * np.sin(turn[:91]), "muted"
        ),
        Curve("", np.cos(turn), np.sin(turn), "muted", "thin"),
        Curve("Equator", [-1.1, 1.1], [0, 0], "muted", "dash"),
        # An arrowhead over the north pole shows which way the orbiter goes.
        Curve("", [0.07, -0.03, 0.07], [1.06, 1.0, 0.94], "muted"),
        Curve("", np.cos(gap), np.sin(gap), 0, "bold"),
        Curve("Target", [math.cos(gap[0])], [math.sin(gap[0])], 1, "marks"),
        Curve(f"Orbiter, {ahead}", [math.cos(gap[-1])], [math.sin(gap[-1])], 0, "marks"),
    ]
    return Figure("The orbit at the target's epoch", "", "", layers, diagram=True)


def ground_track(view: RelayGeometry) -> Figure:
    middle = len(view.latitude_deg) // 2
    centre_deg = view.longitude_deg[middle]
    longitude_deg = centre_deg + wrap(view.longitude_deg - centre_deg, 360)
    longitude_deg[1:][np.abs(np.diff(longitude_deg)) > 180] = np.nan
    layers = [Curve("One revolution", longitude_deg, view.latitude_deg)]
    reach_deg = 90.0
    if view.site:
        site_deg = centre_deg + wrap(view.site.longitude_deg - centre_deg, 360)
        reach_deg = max(reach_deg, abs(site_deg - centre_deg) + 10)
        layers.append(Curve("Landing site", [site_deg], [view.site.latitude_deg], 1, "marks"))
    layers.append(Curve("Orbiter", [centre_deg], [view.latitude_deg[middle]], 0, "marks"))
    return Figure(
        "Ground track at the target's crossing",
        "East longitude (°)",
        "Latitude (°)",
        layers,
        (centre_deg - reach_deg, centre_deg + reach_deg),
        (-90, 90),
    )


def phasing_page(inputs: Inputs) -> Page:
    index, _ = _chosen(inputs)
    problem = PhasingProblem.of(case_of(inputs.project), ())
    aim = problem.aim_points[index]
    return Page.of(
        aim_points_summary(problem.aim_points),
        dial(aim),
        ground_track(reference_geometry(problem.reference, aim)),
    )


def _planned_view(inputs: Inputs) -> RelayGeometry:
    index, _ = _chosen(inputs)
    if inputs.maybe_plan is None:
        raise EmptyPageError(
            "This follows the refined plan. Solve one under APSM / RPSM or OSM sequence."
        )
    return plan_geometry(inputs.plan, inputs.options.get("days", 2.0))[index]


def pass_page(inputs: Inputs) -> Page:
    view = _planned_view(inputs)
    if view.site is None or view.elevation_deg is None or view.range_km is None:
        raise EmptyPageError(
            "Give this target's landing site on the left, to see what the lander sees."
        )
    minutes = (view.t_s - view.event_s) / 60
    event = Event(view.name, 0.0)
    middle = len(view.t_s) // 2
    axis = "Minutes from the event"
    heights: list[Layer] = [
        Band("Above the mask", view.site.mask_deg, 90),
        Curve("", minutes, view.elevation_deg),
        event,
    ]
    figures = [
        Figure("Elevation from the site", axis, "Elevation (°)", heights, y_range=(-15, 92)),
        Figure(
            "Range from the site", axis, "Range (km)", [Curve("", minutes, view.range_km), event]
        ),
    ]
    high_deg = view.elevation_deg[middle]
    headline = (
        f"At {view.name}, the orbiter is {abs(high_deg):.1f}° "
        f"{'above' if high_deg >= 0 else 'below'} the horizon and "
        f"{view.range_km[middle]:,.0f} km away."
    )
    return Page(
        headline, figures, [geometry_summary([view])["passes"]], quality=quality_of(inputs.plan)
    )


def descent_page(inputs: Inputs) -> Page:
    _, target = _chosen(inputs)
    if not target.lander_file or inputs.review is None:
        raise EmptyPageError(
            "This needs a refined plan, and the lander's descent: name its file on the left."
        )
    check = next(c for c in inputs.review.checks if c.subject == f"{target.name}, descent")
    if (view := descents_of(inputs.review)[1].get(target.name)) is None:
        raise EmptyPageError(check.message)
    seconds, figures = view.t_s - view.t_s[0], []
    for title, unit, values in (
        ("Elevation", "°", view.elevation_deg),
        ("Range", "km", view.range_km),
        ("Doppler", "Hz", view.doppler_hz),
    ):
        layers: list[Layer] = [
            Area("Within 3σ", seconds, values.min(axis=0), values.max(axis=0), 0),
            Curve("", seconds, values[0], 0),
        ]
        if title == "Elevation":
            layers.append(
                Curve("The limb", seconds, values[0] - view.clearance_deg[0], "muted", "dash")
            )
        figures.append(
            Figure(f"{title} from the lander", "Seconds after entry", f"{title} ({unit})", layers)
        )
    table = review_summary(inputs.review)["descent"]
    own = replace(table, rows=[row for row in table.rows if row[0] == target.name])
    return Page(check.message, figures, [own], quality="refined")


def lighting_page(inputs: Inputs) -> Page:
    view = _planned_view(inputs)
    summary, whole = geometry_summary([view]), view.shadows_s[1:-1]
    betas = [
        Curve("Sun", view.beta_t_s, view.sun_beta_deg, 4),
        Curve("Earth", view.beta_t_s, view.earth_beta_deg, 0),
    ]
    figures = [
        Figure("Beta angles", Dates(view.epoch), "β (°)", [*betas, Event(view.name, view.event_s)])
    ]
    if len(whole):
        lengths = [Curve("", whole[:, 0], np.diff(whole)[:, 0] / 60, 0, "dots")]
        figures.append(
            Figure("Eclipses after the event", Dates(view.epoch), "Duration (min)", lengths)
        )
    headline = (
        f"At {view.name}, the Sun's β is {view.betas_deg[0]:+.1f}° and the Earth's "
        f"{view.betas_deg[1]:+.1f}°."
    )
    return Page(headline, figures, [summary["events"]], quality=quality_of(inputs.plan))


class TargetsPanel(Panel):
    title = "Relay targets"
    question = "Where must I be, and when?"
    views = (
        View("Phasing", phasing_page, Needs.PROJECT),
        View("Relay pass", pass_page, Needs.PROPAGATION),
        View("Descent", descent_page, Needs.PROPAGATION),
        View("Sun and Earth", lighting_page, Needs.PROPAGATION),
    )

    def above(self) -> Sequence[QWidget]:
        self.table = TargetTable(self.context)
        return [self.table]

    def inputs(self) -> Sequence[QWidget]:
        context = self.context
        self._details = Form(context, "The selected target", DETAILS, "targets.0.")
        new = {"days_before": 56, "seconds": 120}
        self._accuracy = EntryTable(
            context,
            "How far it may yet move",
            "targets.0.accuracy",
            ACCURACY,
            lambda _: new,
            "step",
        )
        self.options.append(
            Options("Passes", (Field("days", "Days after the event"), 2.0, read_typed_number))
        )
        self.table.selected.connect(self._follow_selection)
        context.document.changed.connect(self._follow_selection)
        export = button("Export the passes…", self._export_passes, "Those of every target, as CSV.")
        return [self._details, self._accuracy, *self.options, row(export)]

    def _export_passes(self) -> None:
        plan, days, scale = (
            self.context.study.plan,
            self.option_values()["days"],
            self.context.scale,
        )
        if not (plan and plan.refined and plan.targets):
            self.context.said.emit("The passes follow the refined plan, and there is none yet.")
            return

        def write(path: Path) -> None:
            table = geometry_summary(plan_geometry(plan, days))["passes"]
            write_file(path, text_writer(table.csv_lines((), scale)), replace=True)

        self.write("Export the passes", "-passes", {"csv": "CSV"}, write)

    def option_values(self) -> dict[str, Any]:
        return super().option_values() | {"target": self.table.current}

    def showEvent(self, event: object) -> None:
        self._follow_selection()

    def _follow_selection(self) -> None:
        self._details.prefix = f"targets.{self.table.current}."
        self._accuracy.key = f"{self._details.prefix}accuracy"
        for part in (self._details, self._accuracy):
            part.setVisible(bool(self.context.document.project.targets))
            part.refresh()
        self.refresh()
