"""Scenario: the orbit, the spacecraft and the forces."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from dynamics.bodies.body import CENTRAL_BODIES
from dynamics.errors import CancelledError
from gui.dialogs.asking import choose_file
from gui.dialogs.previewing import OrbitDialog
from gui.panels.page import Inputs, Needs, Page, View
from gui.panels.panel import Panel
from gui.plots.figure import Curve, Event, Figure, Layer
from gui.widgets.basics import button, row
from gui.widgets.cards import Cards
from gui.widgets.entry_table import EntryTable, date_table
from gui.widgets.fields import Field
from gui.widgets.forms import Form, Options
from mnvr.campaign.importing import orbit_reading, with_orbit_file
from mnvr.present.orbits import overview_summary
from mnvr.project.examples import starting_orbit
from mnvr.project.model import Project, to_values
from mnvr.scenario.overview import orbit_as, overview
from mnvr.scenario.scenario import scenario_of, starting_date

MEAN, STATE, FILE = "mean elements", "a state", "a file"


def orbit_page(inputs: Inputs) -> Page:
    found = overview(inputs.project)
    figures = [
        Figure(
            "Altitude over one revolution",
            "Latitude (°)",
            "Altitude (km)",
            [Curve("", found.latitude_deg, found.altitude_km)],
        )
    ]
    if found.ls_deg is not None and len(found.seasons_deg):
        names = ["Epoch", *(target.name for target in inputs.project.targets)]
        layers: list[Layer] = [
            Curve("", found.seasons_deg, found.drag_by_season_mm_s, 1),
            *map(Event, names, found.ls_deg),
        ]
        top = 1.25 * float(np.max(found.drag_by_season_mm_s)) or 1.0
        figures.append(
            Figure(
                "Drag through the Martian year",
                "Ls (°)",
                "Drag (mm/s an orbit)",
                layers,
                (0, 360),
                (0, top),
            )
        )
    notes = [*orbit_reading(inputs.project), *scenario_of(inputs.project).notes]
    return Page.of(overview_summary(found).noting(*notes), *figures)


def _when(source: str) -> Callable[[Project, Any], object]:
    return lambda project, _: getattr(project.orbit, source)


def _drag_is(*models: str | None) -> Callable[[Project, Any], object]:
    return lambda project, _: project.forces.drag.model in models


def _has_atmosphere(project: Project, _: Any) -> bool:
    return CENTRAL_BODIES[project.orbit.body].has_atmosphere and project.forces.drag.model != "none"


ORBIT = [
    Field("orbit.epoch", "Epoch", "date", hint="the file's first"),
    *(
        Field(f"orbit.mean.{key}", label, shown=_when("mean"))
        for key, label in {
            "a_km": "Semi-major axis (km)",
            "e": "Eccentricity",
            "i_deg": "Inclination (°)",
            "node_lmst": "Node LMST",
            "node_deg": "or node angle (°)",
            "periapsis_deg": "Periapsis ω (°)",
            "mean_anomaly_deg": "Mean anomaly (°)",
        }.items()
    ),
    Field(
        "orbit.frame",
        "Frame",
        "choice",
        ["EME2000", "MME", "MARSIAU", "body-fixed"],
        shown=_when("position_km"),
    ),
    Field("orbit.position_km", "Position (km)", "vector", shown=_when("position_km")),
    Field("orbit.velocity_km_s", "Velocity (km/s)", "vector", shown=_when("position_km")),
    Field("orbit.file", "OEM, OPM, SPK or Horizons file", "file", shown=_when("file")),
    Field("orbit.object_id", "NAIF number", hint="its only one", shown=_when("file")),
    Field(
        "orbit.use_as_reference",
        "Use as reference",
        "flag",
        shown=_when("file"),
    ),
]
SPACECRAFT = [
    Field("name", "Name"),
    Field("mass_kg", "Mass (kg)"),
    Field(
        "mass_epoch",
        "That mass was on",
        "date",
        hint="the orbit's epoch",
        shown=lambda project, _: project.spacecraft.mass_epoch,
    ),
    Field("thrust_n", "Thrust (N)"),
    Field("isp_s", "Isp (s)"),
    Field("drag_area_m2", "Drag area (m²)"),
    Field("drag_coefficient", "Drag coefficient"),
    Field("solar_area_m2", "Solar area (m²)", hint="as for drag"),
    Field("reflectivity", "Reflectivity"),
    Field("id", "Identifier"),
    Field("naif_id", "NAIF number"),
]
PLATE = [
    Field("name", "Name"),
    Field("area_m2", "Area (m²)"),
    Field(
        "points_at",
        "Points at",
        "choice",
        ["nadir", "Sun", "Earth"],
        shown=lambda _, plate: not plate.attitude,
    ),
    Field(
        "normal",
        "Normal, in RTN or the file's axes",
        "vector",
        hint="0",
        shown=lambda _, plate: plate.attitude or plate.points_at == "nadir",
    ),
    Field("attitude", "Or quaternions from", "file", hint="no file"),
    Field("specular", "Specular"),
    Field("diffuse", "Diffuse"),
    Field("two_sided", "Two-sided", "flag"),
]
FORCES = [
    Field("gravity", "Gravity field", "file", hint="the body's own"),
    Field("degree", "Degree", hint="95; Moon 200"),
    Field(
        "orientation",
        "Orientation",
        "choice",
        [None, "IAU2009", "MRO120D", "IAU1991", "IAU1994", "MOON_PA"],
        "the field's",
    ),
    Field("third_bodies", "Third bodies", "words", hint="the usual"),
    Field(
        "use_plates", "Use the plates", "flag", shown=lambda project, _: project.spacecraft.plates
    ),
    Field("solid_tides", "Solid tides", "choice", [None, True, False], "in fits only"),
    Field("seasonal_j3", "Seasonal J3", "choice", [None, True, False], "in fits only"),
    Field("solar_pressure", "Solar pressure", "flag"),
    Field("accuracy_m", "Accuracy (m)"),
    Field("kernels", "SPICE kernels, one on each line", "lines", hint="DE421 is built in"),
]
DRAG = [
    Field(
        "model", "Model", "choice", [None, "seasonal", "exponential", "table", "none"], "the usual"
    ),
    Field("density_kg_m3", "Density (kg/m³)", shown=_drag_is("exponential")),
    Field("altitude_km", "at altitude (km)", shown=_drag_is("exponential")),
    Field("scale_height_km", "Scale height (km)", shown=_drag_is("exponential")),
    Field("file", "Density or drag table", "file", hint="none", shown=_has_atmosphere),
    Field(
        "mm_s_per_orbit",
        "Drag (mm/s an orbit)",
        hint="the model's",
        shown=_has_atmosphere,
    ),
    Field("scale", "Scale factor", shown=_has_atmosphere),
]
DESATS = [
    Field("dv_rtn_mm_s", "ΔV of each, RTN (mm/s)", "vector", hint="0"),
    Field("interval_days", "Every (days)"),
    Field("model", "Modelled as", "choice", ["impulses", "mean"]),
]


def _one_node(_: Project, key: str, value: Any) -> dict[str, Any]:
    other = {
        "orbit.mean.node_lmst": "orbit.mean.node_deg",
        "orbit.mean.node_deg": "orbit.mean.node_lmst",
    }
    return {other[key]: None} if key in other and value else {}


def _drag_file_sets_model(project: Project, key: str, value: Any) -> dict[str, Any]:
    if key == "file" and (value or project.forces.drag.model == "table"):
        return {"model": "table" if value else None}
    return {}


class ScenarioPanel(Panel):
    title = "Scenario"
    question = "What is the orbit?"
    views = (View("Orbit", orbit_page, Needs.PROJECT),)

    def inputs(self) -> Sequence[QWidget]:
        context = self.context
        self.source = Options(
            "", (Field("source", "Given as", "choice", [MEAN, STATE, FILE]), MEAN, str)
        )
        self.source.changed.connect(self._change_source)
        context.document.changed.connect(self._show_source)
        self._show_source()
        body = Form(
            context,
            "Orbit",
            [Field("orbit.body", "Body", "choice", list(CENTRAL_BODIES))],
            also=self._for_body,
        )
        body.add_row(self.source)
        body.add_row(Form(context, "", ORBIT, also=_one_node))
        tip = "By altitudes, by osculating elements, or from a preset."
        body.add_row(
            row(button("Enter it another way…", lambda: OrbitDialog(self, context).open(), tip))
        )
        self._left_behind: dict[str, dict[str, Any]] = {}
        context.document.opened.connect(self._left_behind.clear)
        dated = [Field("epoch", "Date", "date"), Field("scale", "Scale factor")]
        return [
            Form(context, "", [Field("name", "Project name", "wide")]),
            body,
            Form(context, "Spacecraft", SPACECRAFT, "spacecraft."),
            Cards(
                context,
                "Plates, in place of the areas above",
                "spacecraft.plates",
                PLATE,
                lambda _: {"area_m2": 10.0},
                "plate",
            ),
            Form(context, "Forces", FORCES, "forces."),
            Form(context, "Drag", DRAG, "forces.drag.", _drag_file_sets_model),
            EntryTable(
                context,
                "Drag's scale by date",
                "forces.drag.scale_by_date",
                dated,
                _new_scale,
                "scale",
            ),
            Form(context, "Desaturations", DESATS, "forces.desats."),
            date_table(context, "Or on these dates", "forces.desats.epochs", "desaturation"),
            Form(context, "", [Field("notes", "Notes", "paragraph")]),
        ]

    def _for_body(self, project: Project, _: str, body: Any) -> dict[str, Any]:
        """Another body needs another orbit, and its own forces. Going back brings back the old."""
        if body == project.orbit.body:
            return {}
        values = to_values(project)
        self._left_behind[project.orbit.body] = {
            key: values.get(key) for key in ("orbit", "forces")
        }
        if body in self._left_behind:
            return self._left_behind[body]
        self.context.said.emit(
            f"A usual orbit stands in. Choose {project.orbit.body} again, or undo, to "
            f"have yours back."
        )
        return {
            "orbit": starting_orbit(body, starting_date(project).format("UTC", 0)),
            "forces": None,
        }

    def _show_source(self) -> None:
        orbit = self.context.document.project.orbit
        self.source.set("source", FILE if orbit.file else MEAN if orbit.mean else STATE)

    def _change_source(self) -> None:
        """The orbit stays the same one, put another way."""
        wanted, document = self.source.values["source"], self.context.document
        self._show_source()
        if wanted == FILE:
            if path := choose_file(self, "Take the orbit from a file"):
                document.replace(
                    "Take the orbit from a file", with_orbit_file(document.project, path)
                )
        elif wanted != self.source.values["source"]:
            convert = partial(orbit_as, document.project, mean_elements=wanted == MEAN)
            self.context.jobs.submit("convert", convert, self._take_orbit, self._start_afresh)

    def _take_orbit(self, orbit: dict[str, Any]) -> None:
        self.context.document.edit("Change how the orbit is given", {"orbit": orbit})

    def _start_afresh(self, error: BaseException) -> None:
        """An orbit that cannot be converted must not trap the user in its form."""
        project = self.context.document.project
        if isinstance(error, CancelledError):
            return
        self._take_orbit(
            starting_orbit(project.orbit.body, starting_date(project).format("UTC", 0))
        )
        self.context.said.emit(
            "That orbit could not be converted, so a usual one stands in. Undo brings it back."
        )


def _new_scale(project: Project) -> dict[str, Any]:
    return {"epoch": starting_date(project).format("UTC", 0), "scale": 1.0}
