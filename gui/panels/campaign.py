"""Campaign: where things stand, what is due, and the three kinds of news."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QWidget

from dynamics.time.epoch import DAY_S
from gui.dialogs.asking import choose_file
from gui.dialogs.previewing import DateDialog, NewsDialog, RecordDialog
from gui.panels.kept_plans import KEPT_VIEW, KeptPlans
from gui.panels.page import EmptyPageError, Inputs, Needs, Page, View, events_of
from gui.panels.panel import Panel
from gui.panels.review import linked_checks, show_cause
from gui.plots.figure import Area, Band, Curve, Dates, Event, Figure, Layer
from gui.widgets.basics import Label, button, column
from gui.widgets.target_table import TARGET_FILES
from mnvr.campaign import news
from mnvr.campaign.review.findings import FAIL, WARN, having
from mnvr.campaign.status import Status, status_given, timing_funnels
from mnvr.present.campaign import status_summary
from mnvr.present.news import due_next
from mnvr.present.plans import history_table
from mnvr.present.review import review_summary
from mnvr.project.model import Project, ledger_of
from mnvr.scenario.scenario import scenario_of


def _status(inputs: Inputs) -> Status:
    if not (inputs.project.targets or inputs.project.goals or inputs.project.maneuvers):
        raise EmptyPageError(
            "A campaign needs a target. Say what the orbit is under Scenario, add a target under "
            "Relay targets, and then a maneuver or some opportunities to serve it."
        )
    plan = inputs.maybe_plan
    plan = plan if plan and (plan.targets or plan.goals) else None
    lacking = [f"There is no plan from here: {inputs.failure}"] if inputs.failure else []
    return status_given(inputs.project, plan, lacking)


def funnel_figure(project: Project, status: Status) -> Figure:
    epoch, layers = scenario_of(project).epoch, list[Layer]()
    for colour, funnel in enumerate(timing_funnels(project, status)):
        layers += [
            Area("", funnel.t_s, -funnel.three_sigma_s, funnel.three_sigma_s, colour),
            Curve("", funnel.solution_s, funnel.error_s, colour, "thin"),
            Curve(funnel.name, funnel.solution_s, funnel.error_s, colour, "marks"),
        ]
    tolerance_s = min((target.tolerance_s for target in project.targets), default=0.0)
    layers += [Band("Tolerance", -tolerance_s, tolerance_s), *events_of(project, epoch)]
    layers.append(Event("Today", status.today - epoch))
    title = "The phasing error by each orbit solution, inside the 3σ of a prediction from that date"
    ends_s = [status.solutions[0].epoch - epoch, 0.0, *(t.epoch - epoch for t in status.targets)]
    span_s = min(ends_s) - 3 * DAY_S, max(ends_s) + 3 * DAY_S
    return Figure(title, Dates(epoch), "Seconds early", layers, span_s)


def overview_page(inputs: Inputs) -> Page:
    status = _status(inputs)
    summary, review = status_summary(status), status.review
    tables = [summary["burns"], summary["targets"], summary["deliveries"]]
    if review:
        checks = replace(review, checks=(*having(review, FAIL), *having(review, WARN)))
        tables = [
            linked_checks(checks, "What needs a look"),
            *tables,
            review_summary(review)["propellant"],
        ]
    return Page(
        summary.headline
        if review
        else f"No-go: there is no plan. {summary.headline}"
        if inputs.failure
        else summary.headline,
        [funnel_figure(inputs.project, status)] if inputs.project.targets else [],
        tables,
        status.notes,
        "refined" if review else "",
        result=list(due_next(inputs.project, status, inputs.maybe_plan)),
    )


def solutions_page(inputs: Inputs) -> Page:
    status = _status(inputs)
    epoch, latest = scenario_of(inputs.project).epoch, status.solutions[-1]
    t_s, scales = np.array([(s.epoch - epoch, s.drag_scale) for s in status.solutions]).T
    layers = [Curve("", t_s, scales, "muted"), Curve("", t_s, scales, 2, "marks")]
    span_s = t_s[0] - 7 * DAY_S, t_s[-1] + 7 * DAY_S
    return Page(
        f"By the orbit solutions so far, the drag is {latest.drag_scale:.2f} times the project's.",
        [
            Figure(
                "The drag, as learnt",
                Dates(epoch, "Orbit solution"),
                "Scale factor",
                layers,
                span_s,
            )
        ],
        [status_summary(status)["solutions"], history_table(inputs.project)],
        result=list(due_next(inputs.project, status, inputs.maybe_plan)),
    )


class CampaignPanel(Panel):
    title = "Campaign"
    question = "Where do we stand?"
    manual = "campaign.md"
    views = (
        View("Overview", overview_page, Needs.PROPAGATION),
        View("Orbit solutions", solutions_page, Needs.PROPAGATION),
        KEPT_VIEW,
    )

    def inputs(self) -> Sequence[QWidget]:
        self.due = Label(wrap=True)
        self._due_box = column(Label("Due next", "heading"), self.due)
        self._due_box.hide()
        self.page_view.shown.connect(self._show_due)
        self.context.document.changed.connect(self._due_box.hide)
        self.page_view.tables.activated.connect(partial(show_cause, self))
        actions = column(
            Label("Take in the news", "heading"),
            button("A new orbit…", self._choose_orbit, "From an OPM, an OEM or an SPK."),
            button(
                "New targets…", self._choose_targets, "From CSV, .xlsx or keyword = value text."
            ),
            button("A burn was flown or missed…", self._record),
            button(
                "Time has passed…", self._move_date, "Delivered burns up to then count as flown."
            ),
            Label("Each shows what would change before you accept it.", "muted", wrap=True),
        )
        self.kept = KeptPlans(self)
        return [self._due_box, actions, self.kept]

    def _show_due(self) -> None:
        if self.page and isinstance(self.page.result, list):
            self.due.say("\n\n".join(self.page.result) or "Nothing.")
            self._due_box.show()

    def _choose_orbit(self) -> None:
        if path := choose_file(self, "Take a new orbit"):
            self.take_orbit(path)

    def _choose_targets(self) -> None:
        if path := choose_file(self, "Take new targets", TARGET_FILES):
            self.take_targets(path)

    def take_orbit(self, path: Path) -> None:
        if self._is_ready():
            NewsDialog(self, self.context, "Take a new orbit", partial(news.new_orbit, path)).open()

    def take_targets(self, path: Path) -> None:
        if self._is_ready():
            NewsDialog(
                self, self.context, "Take new targets", partial(news.new_targets, path)
            ).open()

    def _is_ready(self) -> bool:
        if refusal := self.context.study.refusal:
            self.context.failed.emit(refusal)
        return not refusal

    def _has_delivered(self) -> bool:
        deliveries = ledger_of(self.context.document.project).deliveries
        if not (has := any(delivery.burns for delivery in deliveries)):
            self.context.said.emit("No burn has been delivered yet. Export the plan first.")
        return has

    def _record(self) -> None:
        if self._is_ready() and self._has_delivered():
            RecordDialog(self, self.context).open()

    def _move_date(self) -> None:
        if not self._is_ready():
            return
        if ledger_of(project := self.context.document.project).deliveries or self._has_delivered():
            dates = partial(news.milestones, project, self.context.study.plan)
            self.work("dates", dates, lambda found: DateDialog(self, self.context, found).open())
