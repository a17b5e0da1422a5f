"""OSM sequence: which opportunities to use."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from dynamics.time.epoch import DAY_S
from gui.panels.page import (
    EmptyPageError,
    Inputs,
    Needs,
    Page,
    View,
    events_of,
    quality_of,
    with_links,
)
from gui.panels.panel import Panel
from gui.plots.figure import Area, Band, Curve, Dates, Event, Figure, Layer
from gui.widgets.basics import button, column, row
from gui.widgets.cards import Cards
from gui.widgets.entry_table import SPAN, EntryTable, date_table, new_span
from gui.widgets.fields import Field
from gui.widgets.forms import Form
from mnvr.campaign.adopting import as_sequence, on_dates
from mnvr.campaign.plan import OsmSequence, choose_sequence, constraints_of
from mnvr.present.plans import sequence_summary
from mnvr.present.review import with_verdict
from mnvr.present.words import day_of
from mnvr.project.model import Project, written
from mnvr.project.schema import PLACES
from mnvr.scenario.reading.case import targets_ahead, uses_sequence
from mnvr.scenario.scenario import scenario_of, starting_date

LIMITS = [
    Field("max_burns", "Most burns"),
    Field("min_dv_m_s", "Smallest (m/s)"),
    Field("max_dv_m_s", "Largest (m/s)"),
    Field("min_spacing_days", "Spacing (days)"),
    Field("quiet_days", "Quiet after (days)"),
    Field("walk_band_km", "Walk band (± km)", hint="free"),
    Field("prograde_only", "Prograde only", "flag"),
    Field(
        "at",
        "Centred on",
        "choice",
        [None, *(place for place in PLACES if place != "mean anomaly")],
        "the usual",
    ),
    Field("earliest", "No burn before", "date", shown=lambda project, _: project.sequence.earliest),
]
RULE = [
    Field("first", "First", "date"),
    Field("every_days", "Every (days)"),
    Field("last", "Last", "date", hint="the last target"),
]
_CLOSE_UP_S = 50 * DAY_S


def _sequence(inputs: Inputs) -> OsmSequence:
    if not targets_ahead(inputs.project) or not inputs.project.sequence.has_opportunities:
        raise EmptyPageError(
            "This needs a target, and opportunities: add a rule or list some dates, on the left."
        )
    return inputs.sequence or choose_sequence(inputs.project, refine=False)


def funnel_figures(sequence: OsmSequence) -> list[Figure]:
    """The phasing error at each target as the burns step it down, and the last weeks close up."""
    rules, project = constraints_of(sequence), sequence.plan.project
    epoch, tolerance_s = scenario_of(project).epoch, float(rules.tolerance_s.min())
    burns_s = np.array([stage.opportunity - epoch for stage in sequence.stages])
    columns = [int(np.argmin(np.abs(rules.t_s - t_s))) for t_s in burns_s]
    layers: list[Layer] = [Band("Tolerance", -tolerance_s, tolerance_s), *events_of(project, epoch)]
    layers += [
        Band("Blackout", b.start - epoch, b.end - epoch, "bad", True)
        for b in project.sequence.blackouts
    ]
    start_s, near_s = max(rules.event_s[0] - _CLOSE_UP_S, 0), tolerance_s
    for i, (target, event_s) in enumerate(zip(sequence.plan.targets, rules.event_s, strict=True)):
        before, own = rules.t_s < event_s, burns_s < event_s
        t_s, sigma_s = rules.t_s[before], rules.fixed_sigma_s[i, before]
        steps_s = (rules.delay_s[i, columns] * [s.transverse_m_s for s in sequence.stages])[own]
        left_s = target.phasing_error_s + np.append(np.cumsum(steps_s[::-1])[::-1], 0.0)
        edges_s = [0.0, *np.repeat(burns_s[own], 2), event_s]
        layers += [
            Area("" if i else "3σ after a burn on that date", t_s, -sigma_s, sigma_s, i),
            Curve(target.name, edges_s, np.repeat(left_s, 2), i, "bold"),
            Curve("", burns_s[own], left_s[1:], i, "marks"),
        ]
        if rules.accuracy_s[i].any():
            moves_s = np.repeat(rules.accuracy_s[i, before], 2)[:-1]
            layers.append(Curve("Target may move", np.repeat(t_s, 2)[1:], moves_s, "muted", "dash"))
        late_s = sigma_s[t_s > event_s - _CLOSE_UP_S].max(initial=0.0)
        near_s = max(near_s, late_s, *np.abs(left_s[-2 if not i else -1 :]))
    close_up = [layer if isinstance(layer, Event) else replace(layer, name="") for layer in layers]
    ranges = (start_s, rules.event_s[-1] + 2 * DAY_S), (-1.3 * near_s, 1.3 * near_s)
    return [
        Figure("The phasing error steps down", Dates(epoch), "Seconds early", layers),
        Figure("The last weeks", Dates(epoch), "Seconds early", close_up, *ranges),
    ]


def sequence_page(inputs: Inputs) -> Page:
    sequence = _sequence(inputs)
    summary = with_verdict(sequence_summary(sequence), inputs.review if inputs.sequence else None)
    aside = "" if inputs.sequence else "An alternative to the plan under APSM / RPSM: "
    tables = [summary[key] for key in ("stages", "runners_up", "maneuvers", "reserved", "targets")]
    tables[1] = with_links(tables[1], "Adopt")
    figures, quality = funnel_figures(sequence), quality_of(sequence.plan)
    return Page(aside + summary.headline, figures, tables, summary.notes, quality, sequence)


def contingency_page(inputs: Inputs) -> Page:
    sequence = _sequence(inputs)
    rules, epoch = constraints_of(sequence), scenario_of(inputs.project).epoch
    layers: list[Layer] = [
        Band("Tolerance", 0, float(rules.tolerance_s.min())),
        *events_of(inputs.project, epoch),
    ]
    for i, target in enumerate(sequence.plan.targets):
        usable = rules.allowed & (rules.t_s < rules.event_s[i])
        authority_s = rules.authority_s[i, usable]
        layers += [
            Curve(target.name, rules.t_s[usable], authority_s, i),
            Curve("", rules.t_s[usable], authority_s, i, "dots"),
        ]
    spares = sequence.contingencies
    layers.append(
        Curve(
            "Contingency",
            [c.opportunity - epoch for c in spares],
            [c.authority_s for c in spares],
            3,
            "marks",
        )
    )
    figure = Figure(
        f"How far the smallest burn, {rules.min_dv_m_s:g} m/s, moves the crossing",
        Dates(epoch, "Opportunity"),
        "Authority (s)",
        layers,
    )
    dates = [
        f"{day_of(c.opportunity)} for {c.target}, with a finest step of {c.authority_s:.1f} s"
        for c in spares
    ]
    headline = (
        f"Hold {'; and '.join(dates)}."
        if spares
        else "No opportunity is left for a contingency burn."
    )
    return Page(
        headline, [figure], [sequence_summary(sequence)["contingencies"]], quality="estimated"
    )


def _new_rule(project: Project) -> dict[str, Any]:
    return {"first": (starting_date(project) + 7 * DAY_S).format("UTC", 0)}


class SequencePanel(Panel):
    title = "OSM sequence"
    question = "Which opportunities should I use?"
    views = (
        View("Sequence", sequence_page, Needs.ANY_PLAN),
        View("Contingency", contingency_page, Needs.ANY_PLAN),
    )

    def inputs(self) -> Sequence[QWidget]:
        context = self.context
        self._adopt = row(
            button(
                "Make this the plan",
                self._drop_open,
                "Removes the open maneuvers of APSM / RPSM.",
                primary=True,
            )
        )
        context.document.changed.connect(self._offer)
        self._adopt.hide()
        self._chosen = column(
            date_table(context, "Only these dates", "sequence.chosen", "chosen date"),
            row(button("Consider every date again", self._unchoose)),
        )
        self.page_view.tables.activated.connect(self._adopt_runner_up)
        return [
            self._adopt,
            self._chosen,
            Form(context, "Limits", LIMITS, "sequence."),
            EntryTable(context, "Blackouts", "sequence.blackouts", SPAN, new_span, "blackout"),
            Cards(context, "Opportunities by rule", "sequence.rules", RULE, _new_rule, "rule"),
            date_table(context, "Other opportunities", "sequence.opportunities", "date"),
        ]

    def _unchoose(self) -> None:
        self.context.document.edit("Consider every date", {"sequence.chosen": None})

    def _adopt_runner_up(self, table: str, line: int) -> None:
        context, page = self.context, self.page

        def take(project: Project) -> None:
            context.document.replace("Adopt a runner-up", project)
            if uses_sequence(project):
                context.said.emit("That sequence is now the plan, in place of any open maneuvers.")
            else:
                context.said.emit(
                    "Its burns are now the maneuvers, or a cheaper choice of its dates would win."
                )
                context.wanted.emit("APSM / RPSM", "Plan")

        if table == "runners_up" and page:
            other = page.result.runners_up[line]
            work = partial(
                on_dates, context.document.project, other.opportunities, other.transverse_m_s
            )
            self.work("adopt", work, take)

    def showEvent(self, event: object) -> None:
        self._offer()
        super().showEvent(event)

    def _offer(self) -> None:
        project = self.context.document.project
        self._chosen.setVisible(bool(project.sequence.chosen))
        is_off = project.sequence.chosen == ()
        self._adopt.setVisible(is_off or any(m.is_open for m in written(project).maneuvers))

    def _drop_open(self) -> None:
        document = self.context.document
        document.replace("Use the sequence", as_sequence(document.project))
