"""Timing uncertainty: the budget, its convergence, the cleanups, and Monte Carlo."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from dynamics.time.epoch import Epoch
from gui.panels.computing import WHERE, executor_of, read_whole
from gui.panels.page import Inputs, Needs, Page, View, events_of, quality_of
from gui.panels.panel import Panel
from gui.plots.figure import Area, Band, Curve, Dates, Event, Figure, Layer
from gui.widgets.basics import column
from gui.widgets.entry_table import date_table
from gui.widgets.fields import Field
from gui.widgets.forms import Form, Options
from mnvr.campaign.studies.odds import monte_carlo, timing_budget
from mnvr.files.text import read_typed_number
from mnvr.present.odds import TERM_TITLES, budget_summary, growth_summary, monte_carlo_summary
from mnvr.present.words import day_of, listed
from mnvr.scenario.reading.case import case_of, targets_ahead
from mnvr.scenario.scenario import scenario_of
from mnvr.uncertainty.budget import USUAL_FINAL_DV_M_S, TimingBudget, detail_of
from mnvr.uncertainty.growth import growth
from mnvr.uncertainty.montecarlo import fan_of

ERRORS = [
    Field("drag_mm_s_per_orbit", "Drag (mm/s an orbit)", hint="the model's"),
    Field("drag_bias", "Drag bias (share)"),
    Field("drag_noise", "Drag noise (share)"),
    Field("drag_noise_growth", "Noise grows as", "choice", ["linear", "random walk"]),
    Field("desat_mm_s", "Desaturation (mm/s)"),
    Field("desat_interval_days", "Every (days)"),
    Field("desats", "Desaturations are", "choice", ["bias", "independent"]),
    Field("od_period_s", "OD period error (s)"),
    Field("gates_fixed_m_s", "Burn error (m/s)"),
    Field("gates_proportional", "Burn error (share)"),
    Field("cutoff_days", "Data cutoff (days)"),
]
_USUAL_DAYS = 40.0


def growth_page(inputs: Inputs) -> Page:
    days = inputs.options.get("days", _USUAL_DAYS)
    dv_m_s = inputs.options.get("dv_m_s", USUAL_FINAL_DV_M_S) or None
    at = partial(
        growth, case_of(inputs.project), dv_m_s=dv_m_s, cutoff=inputs.options.get("cutoff")
    )
    curve = at(np.linspace(0.0, days, 161).tolist())
    layers: list[Layer] = [Band("Tolerance", 0, curve.tolerance_s)]
    layers += [
        Curve(title, curve.days, getattr(curve.terms, key), n + 1)
        for n, (key, title) in enumerate(TERM_TITLES.items())
    ]
    layers.append(Curve("Root sum of squares", curve.days, curve.terms.three_sigma_s, 0, "bold"))
    figure = Figure("Growth from a data cutoff", "Days after the cutoff", "Timing, 3σ (s)", layers)
    return Page.of(growth_summary(at(np.linspace(days, 0.0, 4, endpoint=False).tolist())), figure)


def _budget(inputs: Inputs) -> TimingBudget:
    return timing_budget(inputs.plan, final_dv_m_s=inputs.options.get("dv_m_s", USUAL_FINAL_DV_M_S))


def chain_page(inputs: Inputs) -> Page:
    budget = _budget(inputs)
    summary, epoch = budget_summary(budget), detail_of(budget).epoch
    layers: list[Layer] = [
        Band("Tolerance", 0, min(t.tolerance_s for t in budget.targets)),
        Curve("", detail_of(budget).t_s, detail_of(budget).three_sigma_s, 0, "bold"),
    ]
    for name, kinds, colour in (
        ("Planned burn", ("solved", "given"), 1),
        ("Cleanup", ("cleanup",), 3),
        ("Event", ("event",), 2),
    ):
        if links := [link for link in budget.chain if link.kind in kinds]:
            layers.append(
                Curve(
                    name,
                    [k.epoch - epoch for k in links],
                    [k.three_sigma_s for k in links],
                    colour,
                    "marks",
                )
            )
    figure = Figure(
        "How far off the plan the orbiter may run, through the cleanups",
        Dates(epoch),
        "Timing, 3σ (s)",
        [*layers, *events_of(inputs.project, epoch)],
    )
    return Page(
        summary.headline,
        [figure],
        summary.tables[:3],
        summary.notes,
        quality=quality_of(inputs.plan),
    )


def convergence_page(inputs: Inputs) -> Page:
    budget = _budget(inputs)
    epoch = detail_of(budget).epoch
    curves = detail_of(budget).convergence
    events = events_of(inputs.project, detail_of(budget).epoch)
    errors: list[Layer] = [Band("Tolerance", 0, min(c.tolerance_s for c in curves)), *events]
    errors += [Curve(c.target, c.burn_s, c.three_sigma_s, n) for n, c in enumerate(curves)]
    for target, curve in zip(targets_ahead(inputs.project), curves, strict=True):
        if target.accuracy:
            may_move_s = [target.accuracy_s(curve.event_s - t_s) for t_s in curve.burn_s]
            steps = np.repeat(curve.burn_s, 2)[1:], np.repeat(may_move_s, 2)[:-1]
            errors.append(Curve("Target may move", *steps, 3, "dash"))
    odds = [Curve(c.target, c.burn_s, 100 * c.odds, n) for n, c in enumerate(curves)]
    dates = Dates(epoch, "Final burn")
    figures = [
        Figure("Convergence towards the event", dates, "Timing, 3σ (s)", errors),
        Figure("Odds of success", dates, "Odds (%)", odds, y_range=(0, 104)),
    ]
    safe = [
        f"{day_of(t.earliest_safe_burn) if t.earliest_safe_burn else 'no date'} for {t.name}"
        for t in budget.targets
    ]
    headline = f"The earliest final burn that holds the tolerance at 3σ is on {listed(safe)}."
    return Page(
        headline, figures, [budget_summary(budget)["by_date"]], quality=quality_of(inputs.plan)
    )


def monte_carlo_page(full: bool, inputs: Inputs) -> Page:
    options, plan = inputs.options, inputs.plan
    with executor_of(options if full else {}) as executor:
        result = monte_carlo(
            plan,
            samples=options.get("flown" if full else "samples", 10_000),
            seed=options.get("seed", 0),
            full=full,
            closed_loop=options.get("closed", True),
            executor=executor,
        )
    epoch = scenario_of(plan.project).epoch
    t_s, fan_s = fan_of(result)
    fan: list[Layer] = [
        Area("99.7%", t_s, fan_s[0], fan_s[4], 5),
        Area("68%", t_s, fan_s[1], fan_s[3], 0),
        *events_of(plan.project, epoch),
    ]
    tolerance_s = min(target.tolerance_s for target in plan.targets)
    bins = min(max(result.samples // 8, 8), 50)
    spread: list[Layer] = [Band("Tolerance", -tolerance_s, tolerance_s, upright=True)]
    for n, (target, errors_s) in enumerate(
        zip(plan.targets, result.phasing_errors_s.T, strict=True)
    ):
        counts, edges_s = np.histogram(errors_s, bins)
        spread.append(Curve(target.name, np.repeat(edges_s, 2), [0, *np.repeat(counts, 2), 0], n))
    counts, edges = np.histogram(result.total_dv_m_s, bins)
    costs: list[Layer] = [
        Curve("", edges, counts, 0, "bars"),
        Event(f"ΔV99 {result.dv99_m_s:.3f}", result.dv99_m_s),
    ]
    figures = [
        Figure("Against the plan", Dates(epoch), "Seconds late", fan),
        Figure("At the targets", "Phasing error (s)", "Campaigns", spread),
        Figure("Total ΔV", "ΔV (m/s)", "Campaigns", costs),
    ]
    return Page.of(monte_carlo_summary(result), *figures[full:], quality=quality_of(plan))


class UncertaintyPanel(Panel):
    title = "Timing uncertainty"
    question = "Will I be inside the tolerance?"
    views = (
        View("Cleanups", chain_page),
        View("Growth", growth_page, Needs.PROJECT),
        View("Convergence", convergence_page),
        View("Monte Carlo", partial(monte_carlo_page, False)),
        View(
            "Full Monte Carlo",
            partial(monte_carlo_page, True),
            Needs.PROPAGATION,
            "Press Run to propagate each campaign, as set on the left.",
        ),
    )

    def inputs(self) -> Sequence[QWidget]:
        self.options += [
            Options(
                "Growth and convergence",
                (
                    Field("dv_m_s", "Final burn (m/s)", tip="0 for none."),
                    USUAL_FINAL_DV_M_S,
                    read_typed_number,
                ),
                (Field("days", "Days to plot"), _USUAL_DAYS, read_typed_number),
                (
                    Field("cutoff", "From a cutoff on", "date", hint="the orbit's epoch"),
                    None,
                    Epoch.parse,
                ),
                context=self.context,
            ),
            Options(
                "Monte Carlo",
                (Field("samples", "Campaigns"), 10_000, read_whole),
                (Field("flown", "Full campaigns"), 40, read_whole),
                (Field("seed", "Seed"), 0, read_whole),
                (Field("closed", "Redesign each burn", "flag"), True, bool),
                *WHERE,
            ),
        ]
        self.allowed = Options("", (Field("cleanups", "Allow cleanups", "flag"), True, bool))
        self.allowed.changed.connect(self._allow_cleanups)
        self.context.document.changed.connect(self._show_allowed)
        self._show_allowed()
        title = "Cleanups: yours, or else mnvr's"
        dates = date_table(self.context, title, "uncertainty.cleanups", "cleanup")
        errors = Form(self.context, "Errors, all 3σ", ERRORS, "uncertainty.")
        return [errors, column(dates, self.allowed), *self.options]

    def _show_allowed(self) -> None:
        self.allowed.set("cleanups", self.context.document.project.uncertainty.cleanups != ())

    def _allow_cleanups(self) -> None:
        dates: list[str] | None = None if self.allowed.values["cleanups"] else []
        self.context.document.edit("Allow cleanups", {"uncertainty.cleanups": dates})
