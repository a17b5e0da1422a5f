"""Orbit maintenance: the ground track, the frozen orbit and the node's local time."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtWidgets import QWidget

from gui.dialogs.exporting import ExportDialog
from gui.panels.page import Inputs, Needs, Page, View, events_of
from gui.panels.panel import Panel
from gui.plots.figure import Band, Curve, Dates, Figure, Layer
from gui.widgets.basics import button, row
from gui.widgets.fields import Field
from gui.widgets.forms import Form
from mnvr.campaign.studies.maintenance import Maintenance, maintain
from mnvr.present.orbits import maintenance_summary
from mnvr.project.inputs import inputs_digest
from mnvr.runtime.memo import Memo

WALK = [
    Field("repeat_orbits", "Repeat (orbits)"),
    Field("walk_west_km", "Walk west (km)", hint="MRO's, or its own"),
    Field("band_km", "Band (± km)"),
    Field("first", "First opportunity", "date", hint="a week after the epoch"),
    Field("every_days", "Every (days)"),
    Field("days", "Plan for (days)", hint="to suit"),
]
FROZEN = [
    Field("frozen_e", "Eccentricity", hint="the field's own"),
    Field("frozen_periapsis_deg", "Periapsis ω (°)", shown=lambda p, _: p.upkeep.frozen_e),
]
NODE = [
    Field("node_lmst", "Return to LMST", hint="as at the epoch"),
    Field("node_lmst_band_s", "Band (± s)"),
    Field("return_days", "Return over (days)"),
]
# Both tabs show the one result.
_latest: Memo[Maintenance] = Memo(1)


def _maintained(inputs: Inputs) -> Maintenance:
    return _latest.get(inputs_digest(inputs.project), lambda: maintain(inputs.project))


def _page(result: Maintenance, *figures: Figure) -> Page:
    summary = maintenance_summary(result)
    return Page(summary.headline, figures, [summary["maneuvers"]], summary.notes, "refined", result)


def walk_page(inputs: Inputs) -> Page:
    result = _maintained(inputs)
    history = result.history
    events = events_of(inputs.project, result.history.epoch)
    walk: list[Layer] = [
        Band("Band", -result.band_km, result.band_km),
        Curve("", history.t_s, result.walk_error_km),
        *events,
    ]
    return _page(
        result,
        Figure("Ground-track walk", Dates(history.epoch), "Error, east (km)", walk),
        Figure(
            "Mean semi-major axis",
            Dates(history.epoch),
            "a (km)",
            [Curve("", history.t_s, history.mean.a_km), *events],
        ),
    )


def frozen_page(inputs: Inputs) -> Page:
    result = _maintained(inputs)
    history, mean = result.history, result.history.mean
    periapsis_deg = np.degrees(np.unwrap(mean.periapsis))
    shape = [
        Curve("Path", periapsis_deg, 1e3 * mean.e, 0, "thin"),
        Curve("End", periapsis_deg[-1:], 1e3 * mean.e[-1:], 0, "marks"),
    ]
    if result.frozen is not None:
        shape.append(
            Curve(
                "Frozen",
                [np.angle(result.frozen, deg=True) % 360],
                [1e3 * abs(result.frozen)],
                1,
                "marks",
            )
        )
    node: list[Layer] = [
        Curve("Science orbit", history.t_s[[0, -1]], [result.node_lmst_h] * 2, "muted", "dash"),
        Curve("Node", history.t_s, np.unwrap(history.node_lmst_h, period=24)),
        *events_of(inputs.project, history.epoch),
    ]
    if result.node_band_s:
        band_h = result.node_band_s / 3600
        node.append(Band("Band", result.node_lmst_h - band_h, result.node_lmst_h + band_h))
    return _page(
        result,
        Figure("Eccentricity against periapsis", "ω (°)", "e × 1000", shape),
        Figure("The node's local time", Dates(history.epoch), "LMST (h)", node),
    )


class MaintenancePanel(Panel):
    title = "Orbit maintenance"
    question = "What does it do to the science orbit?"
    views = (
        View("Ground track", walk_page, Needs.PROPAGATION),
        View("Frozen orbit and node", frozen_page, Needs.PROPAGATION),
    )

    def inputs(self) -> Sequence[QWidget]:
        forms = {
            "Ground track, held by OTMs": WALK,
            "Frozen orbit": FROZEN,
            "Local time, steered by OCMs": NODE,
        }
        export = button(
            "Export these burns…", self._export, "The relay's burns and those of the upkeep."
        )
        return [
            *(Form(self.context, title, fields, "upkeep.") for title, fields in forms.items()),
            row(export),
        ]

    def _export(self) -> None:
        if self.page:
            ExportDialog(self, self.context, self.page.result.plan).open()
        else:
            self.context.said.emit("The upkeep for the inputs as they are now is not ready yet.")
