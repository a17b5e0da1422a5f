"""Plans kept under a name: keeping, comparing, and planning again from the last one."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from dynamics.errors import InputError
from gui.dialogs.asking import CANCEL, ask
from gui.panels.page import EmptyPageError, Inputs, Needs, Page, View, with_links
from gui.panels.panel import Panel
from gui.plots.figure import Curve, Dates, Figure
from gui.widgets.basics import button, row
from gui.widgets.fields import Field
from gui.widgets.forms import Options, reason
from mnvr.campaign.adopting import with_kept_dates
from mnvr.campaign.plan import Plan
from mnvr.present.plans import comparison_table
from mnvr.project.inputs import inputs_digest
from mnvr.project.model import Project, rewritten, written
from mnvr.project.plan_schema import CURRENT, SavedPlan
from mnvr.scenario.scenario import starting_date


def _is_the_plan(kept: SavedPlan, plan: Plan | None) -> bool:
    """As after it is adopted: the inputs are spelt otherwise, and give the same burns."""
    burns = [burn for burn in plan.burns if burn.dv_m_s] if plan else []
    return len(burns) == len(kept.burns) > 0 and all(
        abs(own.ignition - other.ignition) < 1
        and math.dist(own.dv_rtn_m_s, other.dv_rtn_m_s) < 1e-4
        for own, other in zip(burns, kept.burns, strict=True)
    )


def kept_page(inputs: Inputs) -> Page:
    project = inputs.project
    if not project.plans:
        raise EmptyPageError(
            "Keep a refined plan under a name, on the left, to compare it with others here."
        )
    epoch, layers = starting_date(project), []
    end_s = max(item.epoch - epoch for item in project.targets) if project.targets else 0.0
    for colour, plan in enumerate(project.plans):
        t_s = np.array([burn.ignition - epoch for burn in plan.burns])
        spent = np.cumsum([0.0, *(burn.dv_m_s for burn in plan.burns)])
        edges_s = [t_s.min(initial=0.0), *np.repeat(t_s, 2), t_s.max(initial=end_s)]
        layers.append(Curve(plan.name, edges_s, np.repeat(spent, 2), colour))
    table = comparison_table(project, inputs_digest(project))
    holds = [
        line[-1] or _is_the_plan(kept, inputs.maybe_plan)
        for line, kept in zip(table.rows, project.plans, strict=True)
    ]
    table = replace(
        table, rows=[[*line[:-1], now] for line, now in zip(table.rows, holds, strict=True)]
    )
    current = [line[:2] for line in table.rows if line[-1]]
    headline = (
        "No kept plan is for the inputs as they are now. Adopt one to see what its dates cost now."
    )
    if current:
        name, total_m_s = min(current, key=lambda pair: pair[1])
        headline = (
            f'"{name}" is for the inputs as they are now, at {total_m_s:.3f} m/s with '
            f"any flown burns."
        )
        if len(current) < len(table.rows):
            headline += " The figures of a plan for other inputs may no longer hold."
    return Page(
        headline,
        [Figure("ΔV spent", Dates(epoch), "ΔV (m/s)", layers)],
        [with_links(table, "Adopt")],
    )


KEPT_VIEW = View("Kept plans", kept_page, Needs.PROPAGATION)


class KeptPlans(Options):
    def __init__(self, panel: Panel) -> None:
        super().__init__("Keep the plan, to compare it", (Field("name", "Name"), CURRENT, str))
        self._panel = panel
        keep = button("Keep", self._keep, "Keep the refined plan under this name.")
        self.add_row(row(keep, button("Forget", self._forget, "Remove the plan of this name.")))
        panel.page_view.tables.activated.connect(self._adopt)

    def _keep(self) -> None:
        document, record = self._panel.context.document, self._panel.context.study.record
        self.complain("name", "" if record else "There is no refined plan to keep yet.")
        try:
            name, plans = self.values["name"], written(document.project).plans
            others = [plan for plan in plans if plan.name != name]
            question = f'A plan named "{name}" is kept already.', "", "Replace it", CANCEL
            if record and (len(others) == len(plans) or ask(self, *question) != CANCEL):
                kept = record.kept_in(rewritten(document.project, plans=others), name)
                document.replace("Keep the plan", kept)
        except InputError as error:
            self.complain("name", reason(error))
        self._panel.show_view(KEPT_VIEW.title)

    def _forget(self) -> None:
        document, name = self._panel.context.document, self.values["name"]
        plans = written(document.project).plans
        others = [plan for plan in plans if plan.name != name]
        is_logged = any(plan.name == name for plan in document.project.plans)
        why_not = "A delivery stays in the log." if is_logged else "No kept plan has this name."
        self.complain("name", "" if len(others) < len(plans) else why_not)
        document.replace("Forget a plan", rewritten(document.project, plans=others))

    def _adopt(self, table: str, line: int) -> None:
        context = self._panel.context
        if table != "plans":
            return
        name = context.document.project.plans[line].name

        def take(project: Project) -> None:
            context.document.replace("Adopt a kept plan", project)
            context.said.emit(f'The plan has the dates of "{name}", with its burns sized afresh.')

        self._panel.work("adopt", partial(with_kept_dates, context.document.project, name), take)
