"""The pages of the APSM / RPSM panel."""

from typing import Any

import numpy as np

from gui.panels.computing import executor_of
from gui.panels.page import EmptyPageError, Inputs, Page, events_of, quality_of, with_links
from gui.plots.figure import Band, Curve, Dates, Event, Figure, Layer, Map
from mnvr.campaign.plan import Plan
from mnvr.campaign.studies.element_history import period_track
from mnvr.campaign.studies.trades import Trades
from mnvr.design.phasing.sweeps import Sweep
from mnvr.present.plans import plan_summary
from mnvr.present.review import with_verdict
from mnvr.present.trades import conventional_summary, sweep_summary
from mnvr.present.words import day_of
from mnvr.scenario.reading.case import case_of
from mnvr.scenario.scenario import scenario_of


def period_figure(plan: Plan) -> Figure:
    (t_s, without_s, with_s) = period_track(plan)
    epoch = scenario_of(plan.project).epoch
    layers = [
        Curve("Left alone", t_s, without_s, "muted", "dash"),
        Curve("With the burns", t_s, with_s, 0, "bold"),
    ]
    return Figure(
        "Mean period", Dates(epoch), "Mean period (s)", [*layers, *events_of(plan.project, epoch)]
    )


def _burn_curves(sweep: Sweep, x: Any, style: str = "line") -> list[Layer]:
    curves: list[Layer] = [
        Curve(name, x, np.abs(sweep.dv_m_s[:, j]), j + 1, style)
        for j, name in enumerate(sweep.names)
    ]
    return [*curves, Curve("Total", x, sweep.total_m_s, 0, "bold" if style == "line" else "marks")]


def shift_figure(sweep: Sweep, *, paper: bool = False) -> Figure:
    minutes = sweep.shift_s / 60
    layers = _burn_curves(sweep, minutes)
    if paper and sweep.paper_m_s is not None:
        named = [
            Curve("Closer crossings only", minutes, sweep.closer_m_s, 3),
            Curve("Closer or farther", minutes, sweep.paper_m_s, 4),
        ]
        layers = [*named, Curve("Any crossings", minutes, sweep.total_m_s, 0, "bold")]
    return Figure("ΔV if the last event moves", "Shift (min)", "ΔV (m/s)", layers)


def date_figure(sweep: Sweep, burn: int, now_s: float) -> Figure:
    name = sweep.names[burn]
    known = sweep.total_m_s[np.isfinite(sweep.total_m_s)]
    # The cost soars where two burns meet.
    top_m_s = float(np.percentile(known, 93)) if len(known) else 1.0
    layers = [*_burn_curves(sweep, sweep.dates_s[:, burn]), Event("Now", now_s)]
    return Figure(
        f"ΔV against the date of {name}",
        Dates(sweep.epoch),
        "ΔV (m/s)",
        layers,
        y_range=(0.0, 1.1 * top_m_s),
    )


def map_figure(sweep: Sweep, now_s: Any) -> Figure:
    first, last = (Dates(sweep.epoch, name) for name in (sweep.names[0], sweep.names[-1]))
    x, y = sweep.dates_s[:, 0, 0], sweep.dates_s[0, :, -1]
    layers: list[Layer] = [
        Map("Total ΔV (m/s)", x, y, sweep.total_m_s),
        Curve("Now", now_s[:1], now_s[-1:], 1, "marks"),
    ]
    return Figure("Total ΔV over both dates; click to adopt a pair", first, last, layers)


def _trades(inputs: Inputs) -> Trades:
    if not inputs.plan.branches and case_of(inputs.project).history.is_under_way:
        raise EmptyPageError(
            "The campaign is under way, so the plan holds its delivered branch. Drag a burn to "
            "price another date."
        )
    if not inputs.plan.branches:
        raise EmptyPageError("Add a maneuver for each target, and leave its ΔV empty.")
    return Trades(inputs.project)


def plan_page(inputs: Inputs) -> Page:
    plan = inputs.maybe_plan or inputs.plan
    if inputs.sequence:
        raise EmptyPageError(
            "This project's burns come from its OSM sequence. Add a maneuver for each target to "
            "design them here instead."
        )
    # The figure is linear in the burns, which those for goals may be too large for.
    figures = [period_figure(plan)] if (plan.targets or plan.burns) and not plan.goals else []
    if plan.branches:
        figures.append(shift_figure(Trades(inputs.project).by_shift(73, orbits=1.0)))
    summary = with_verdict(plan_summary(plan), inputs.review)
    return Page(summary.headline, figures, summary.tables[:-1], summary.notes, quality_of(plan))


def branches_page(inputs: Inputs) -> Page:
    sweep, plan = _trades(inputs).by_shift(), inputs.plan
    best = plan.branches[0]
    name = f'"{best.label}"' if best.label else "one that the paper does not name"
    headline = f"The chosen branch is {name}, at {best.total_dv_m_s:.3f} m/s by the estimate."
    return Page(
        headline,
        [shift_figure(sweep, paper=True)],
        [with_links(plan_summary(plan)["branches"], "Adopt")],
        quality="estimated",
        result=plan,
    )


def dates_page(inputs: Inputs) -> Page:
    trades = _trades(inputs)
    burns = sorted({0, len(trades.names) - 1})
    sweeps = [trades.by_date(trades.names[j]) for j in burns]
    figures = [
        date_figure(sweep, j, trades.dates_s[j]) for sweep, j in zip(sweeps, burns, strict=True)
    ]
    cheapest = min(sweeps, key=lambda s: np.nanmin(s.total_m_s, initial=np.inf))
    return Page(sweep_summary(cheapest).headline, figures, quality="estimated")


def map_page(inputs: Inputs) -> Page:
    trades = _trades(inputs)
    if len(trades.names) < 2:
        raise EmptyPageError("A map over two dates needs two open maneuvers.")
    sweep = trades.by_both_dates()
    return Page(
        sweep_summary(sweep).headline,
        [map_figure(sweep, trades.dates_s)],
        quality="estimated",
        result=trades,
    )


def conventional_page(inputs: Inputs) -> Page:
    if len(inputs.plan.targets) < 2:
        raise EmptyPageError(
            "The conventional plan puts a burn between two events, so it needs two targets."
        )
    plan = _trades(inputs).conventional()
    t_s, dates = plan.dates_s, Dates(plan.epoch, "Burn date")
    errors: list[Layer] = [
        Band("Tolerance", 0, plan.tolerance_s),
        Curve("For ¾ orbit", t_s, plan.three_quarter_orbit_s, 3, "dash"),
        Curve("For ½ orbit", t_s, plan.half_orbit_s, 4, "dash"),
        Curve("Conventional", t_s, plan.three_sigma_s, 1, "bold"),
        Curve("Pair and cleanup", t_s, plan.cleanup_three_sigma_s, 0, "bold"),
    ]
    costs = [
        Curve("Conventional", t_s, abs(plan.first_dv_m_s) + np.abs(plan.dv_m_s), 1, "bold"),
        Curve("Pair", t_s, np.full_like(t_s, plan.paired_dv_m_s), 0, "bold"),
    ]
    figures = (
        Figure("3σ at the second event", dates, "Timing, 3σ (s)", errors),
        Figure("Total ΔV", dates, "ΔV (m/s)", costs),
    )
    return Page.of(conventional_summary(plan), *figures, quality="estimated")


def refined_page(inputs: Inputs) -> Page:
    trades = _trades(inputs)
    over = inputs.options["over"]
    points = inputs.options["points"]
    burn = 0 if over == "the first date" else len(trades.names) - 1
    if over == "both dates":
        rough = trades.by_both_dates(points)
    else:
        rough = (
            trades.by_shift(points)
            if over == "the shift"
            else trades.by_date(trades.names[burn], points)
        )
    with executor_of(inputs.options) as executor:
        sweep = trades.refined(rough, executor)
    if over == "both dates":
        return Page.of(
            sweep_summary(sweep),
            map_figure(sweep, trades.dates_s),
            quality="refined",
            result=trades,
        )
    x = sweep.shift_s / 60 if over == "the shift" else sweep.dates_s[:, burn]
    axis = "Shift (min)" if over == "the shift" else Dates(sweep.epoch)
    layers = [
        Curve("Estimated total", x, rough.total_m_s, "muted", "dash"),
        *_burn_curves(sweep, x, "crosses"),
    ]
    return Page.of(
        sweep_summary(sweep),
        Figure(f"Refined ΔV over {over}", axis, "ΔV (m/s)", layers),
        quality="refined",
    )


def family_page(inputs: Inputs) -> Page:
    """The two-relay paper's Figures 8 and 9."""
    trades, figures = _trades(inputs), []
    for burn in sorted({0, len(trades.names) - 1}):
        name, layers = trades.names[burn], []
        for colour, sweep in enumerate(trades.shifts_by_date(name)):
            day = day_of(sweep.epoch + sweep.dates_s[0, burn])
            layers.append(Curve(day, sweep.shift_s / 60, sweep.total_m_s, colour))
        title = f"If the last event moves, by {name}'s date"
        figures.append(Figure(title, "Shift (min)", "Total ΔV (m/s)", layers))
    return Page(sweep_summary(trades.by_shift()).headline, figures, quality="estimated")
