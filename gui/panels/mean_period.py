"""Mean period: what a burn would do."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from dynamics.arrays import inclusive_range
from dynamics.errors import InputError
from dynamics.time.epoch import DAY_S, Epoch
from gui.panels.page import Inputs, Needs, Page, View, events_of
from gui.panels.panel import Panel
from gui.plots.figure import Curve, Dates, Figure
from gui.shell.files import finish_typing
from gui.widgets.basics import Label, button, row, sentence
from gui.widgets.fields import Field
from gui.widgets.forms import Options, reason
from mnvr.campaign.studies.element_history import element_history, plan_history
from mnvr.files.text import read_typed_number
from mnvr.flight.elements import ElementHistory
from mnvr.flight.mean_period import CALCULATOR_PLACES, PeriodChange, period_change
from mnvr.present.orbits import elements_summary
from mnvr.project.model import Project
from mnvr.runtime import limits
from mnvr.runtime.failures import sentence_for
from mnvr.scenario.scenario import scenario_of, starting_date

_POINTS, _USUAL_DAYS, _ORBITS_SHOWN = 240, 30.0, 3
_GOLDEN_HALF = 0.309
_QUANTITIES = {
    "dv_m_s": "ΔV (m/s)",
    "period_change_s": "ΔP (s)",
    "a_change_km": "Δa (km)",
    "delay_s": "ΔT (s)",
}


def _history(inputs: Inputs, days: float, step_s: float) -> ElementHistory:
    if inputs.maybe_plan is None or days < 0:
        return element_history(inputs.project, days, step_s)
    limits.check_sampling(days * DAY_S, step_s, limits.MEAN_ELEMENT_SAMPLES)
    return plan_history(inputs.maybe_plan, inclusive_range(0.0, days * DAY_S, step_s))


def _periods(history: ElementHistory, x: Any, osculating_style: str) -> list[Curve]:
    return [
        Curve("Osculating", x, history.osculating.period_s, "muted", osculating_style),
        Curve("Nodal", x, history.mean.nodal_period_s, 2),
        Curve("Mean", x, history.mean.period_s, 0, "bold"),
    ]


def long_page(inputs: Inputs) -> Page:
    epoch = scenario_of(inputs.project).epoch
    last_s = max((target.epoch - epoch for target in inputs.project.targets), default=0.0)
    days = inputs.options.get("days") or (last_s / DAY_S + 2 if last_s > 0 else _USUAL_DAYS)
    # A step that no half orbit divides, or the osculating period would seem to swing slowly.
    period_s = float(scenario_of(inputs.project).mean.nodal_period_s)
    step_s = abs(days) * DAY_S / _POINTS
    step_s = (step_s // period_s + _GOLDEN_HALF) * period_s if step_s > period_s else step_s
    history = _history(inputs, days, inputs.options.get("step_s") or max(round(step_s), 1))
    events = events_of(inputs.project, epoch)
    figures = [
        Figure(
            "The three periods", Dates(epoch), "Period (s)", _periods(history, history.t_s, "dots")
        ),
        Figure(
            "The mean period alone",
            Dates(epoch),
            "Mean period (s)",
            [Curve("", history.t_s, history.mean.period_s), *events],
        ),
    ]
    return Page.of(
        elements_summary(history), *figures, quality="refined" if inputs.maybe_plan else ""
    )


def short_page(inputs: Inputs) -> Page:
    period_s = float(scenario_of(inputs.project).mean.nodal_period_s)
    history = element_history(
        inputs.project, _ORBITS_SHOWN * period_s / DAY_S, round(period_s / 90)
    )
    anomaly_deg = np.degrees(history.mean.true_anomaly) % 360
    by_anomaly = [
        Curve(curve.name, curve.x, curve.y, curve.colour, "dots")
        for curve in _periods(history, anomaly_deg, "dots")
    ]
    figures = [
        Figure(
            "Against time",
            "Hours from the epoch",
            "Period (s)",
            _periods(history, history.t_s / 3600, "line"),
        ),
        Figure(
            "Against anomaly",
            "True anomaly on the mean orbit (°)",
            "Period (s)",
            by_anomaly,
            (0, 360),
        ),
    ]
    return Page.of(elements_summary(history), *figures)


class Calculator(Options):
    """Whichever of the four was typed last gives the other three."""

    def __init__(self, panel: Panel) -> None:
        amounts = (
            (Field(key, label), None, read_typed_number) for key, label in _QUANTITIES.items()
        )
        place = Field("at", "Burn at", "choice", list(CALCULATOR_PLACES))
        days = Field("days", "ΔT after (days)")
        super().__init__(
            "Any one gives the rest",
            *amounts,
            (days, _USUAL_DAYS, read_typed_number),
            (place, "average", str),
        )
        self._shared, self._given = panel.context, "dv_m_s"
        self.set("dv_m_s", 0.1)
        self.changed.connect(self._compute)
        self._shared.document.changed.connect(self._compute)

    def apply(self, values: dict[str, Any]) -> None:
        super().apply(values)
        self._given = next((key for key in reversed(values) if key in _QUANTITIES), self._given)

    def showEvent(self, _: object) -> None:
        self._compute()

    def _compute(self) -> None:
        if self.isVisible() and not self.refused:
            work = partial(
                _change_for, self._shared.document.project, dict(self.values), self._given
            )
            self._shared.jobs.submit("calculator", work, self._show, self._refuse)

    def _show(self, change: PeriodChange) -> None:
        for key, value in vars(change).items():
            self.complain(key, "")
            if key != self._given:
                self.set(key, float(f"{value:.6g}"))

    def _refuse(self, error: BaseException) -> None:
        self.complain(self._given, sentence(sentence_for(error)))


def _change_for(project: Project, values: dict[str, Any], given: str) -> PeriodChange:
    return period_change(
        scenario_of(project).mean, values["at"], values["days"], {given: values[given] or 0.0}
    )


class MeanPeriodPanel(Panel):
    title = "Mean period"
    question = "What would a burn do?"
    views = (
        View("The campaign", long_page, Needs.PROPAGATION),
        View("A few orbits", short_page, Needs.PROJECT),
    )

    def inputs(self) -> Sequence[QWidget]:
        self.calculator = Calculator(self)
        self.setter = Options(
            "Set the period",
            (
                Field(
                    "after", "At the first periapsis after", "date", hint="a day after the epoch"
                ),
                None,
                Epoch.parse,
            ),
            (Field("mean_period_s", "Mean period (s)"), None, read_typed_number),
            context=self.context,
        )
        self.setter.add_row(row(button("Add this burn", self._add_burn)))
        self.sized = Label(role="muted", wrap=True)
        self.setter.add_row(self.sized)
        self.context.study.changed.connect(self._show_sizes)
        span = (
            Field("days", "Days", hint="to the last target"),
            Field("step_s", "Step (s)", hint="to suit"),
        )
        self.options.append(
            Options("The campaign's plot", *((field, None, read_typed_number) for field in span))
        )
        return [self.calculator, self.setter, *self.options]

    def _add_burn(self) -> None:
        finish_typing()
        if self.setter.refused:
            self.context.said.emit("No burn was added. Correct the marked entry first.")
            return
        document, values = self.context.document, self.setter.values
        after = values["after"] or (starting_date(document.project) + DAY_S).format("UTC", 0)
        count = len(document.project.maneuvers)
        maneuver = {
            "name": f"PSM{count + 1}",
            "after": after,
            "mean_period_s": values["mean_period_s"] or 0,
        }
        try:
            document.edit("Set the period", {f"maneuvers.{count}": maneuver})
        except InputError as error:
            self.setter.complain("mean_period_s", reason(error))

    def _show_sizes(self) -> None:
        plan = self.context.study.plan
        setting = {m.name for m in self.context.document.project.maneuvers if m.mean_period_s}
        burns = [burn for burn in plan.burns if burn.name in setting] if plan else []
        self.sized.say(
            "\n".join(f"{burn.name} takes {burn.dv_rtn_m_s[1]:+.4f} m/s." for burn in burns)
        )
