"""What a piece of news changes, and what is due next."""

import math
from collections.abc import Iterator

from dynamics.time.epoch import DAY_S
from mnvr.campaign.news import Outcome
from mnvr.campaign.plan import Plan
from mnvr.campaign.review.findings import FAIL, UNDELIVERED
from mnvr.campaign.status import Status, burns_ahead
from mnvr.design.plan import Burn
from mnvr.files.quantities import unit_of
from mnvr.present.plans import cost_of, plan_headline
from mnvr.present.review import short_verdict, verdict
from mnvr.present.tables import Column, Summary, Table
from mnvr.present.words import day_of
from mnvr.project.model import Project, ledger_of, plain
from mnvr.scenario.reading.case import case_of
from mnvr.scenario.scenario import scenario_of


def _facts(outcome: Outcome, scale: str) -> dict[str, str]:
    """Everything that news may change, in words that can be compared."""
    project, plan = outcome.project, outcome.plan
    case, scenario = case_of(project), scenario_of(project)

    def when(burn: Burn) -> str:
        return burn.ignition.iso(scale, 0)[:16].replace("T", " ")

    facts = {
        "The review": short_verdict(outcome.review) if outcome.review else "no plan",
        "The campaign's date": case.today.format(scale, 0),
        "The orbit's epoch": scenario.epoch.format(scale, 0),
        "The drag, over the project's": f"{scenario.drag_scale:.3f}",
        "The plan's ΔV": cost_of(plan) if plan else "–",
    }
    for target in project.targets:
        facts[f"{target.name}: epoch"] = target.epoch.format(scale, 1)
        given = plain(target).items()
        facts |= {
            f"{target.name}: {_in_words(k)}": str(v) for k, v in given if k not in ("name", "epoch")
        }
    for arrival in plan.targets if plan else ():
        facts[f"{arrival.name}: early by, with no further burn"] = (
            f"{arrival.initial_phasing_error_s:+,.1f} s"
        )
        facts[f"{arrival.name}: as planned"] = (
            "on time" if arrival.on_time else f"missed by {abs(arrival.phasing_error_s):,.0f} s"
        )
    facts |= {b.name: f"reserved, {when(b)}" for b in plan.reserved} if plan else {}
    for burn in plan.burns if plan else ():
        facts[burn.name] = f"{_signed(burn.dv_rtn_m_s)}, {when(burn)}"
    for key, record in ledger_of(project).records.items():
        if (state := record.status_on(case.today)) in ("flown", "missed"):
            name = next((m.name for m in project.maneuvers if m.id == key), record.burn.name)
            how = "recorded" if record.is_recorded else "assumed"
            facts[name] = (
                "missed"
                if state == "missed"
                else f"flown ({how}), {_signed(record.burn.dv_rtn_m_s)}"
            )
    return facts


def _in_words(key: str) -> str:
    unit = unit_of(key)
    words = key.rsplit("_", 1)[0] if unit else key
    return words.replace("_", " ").replace("lmst", "LMST") + (f" ({unit})" if unit else "")


def _signed(dv_rtn_m_s: tuple[float, float, float]) -> str:
    is_along = math.hypot(dv_rtn_m_s[0], dv_rtn_m_s[2]) < 5e-5
    return (
        f"{', '.join(f'{part:+.4f}' for part in (dv_rtn_m_s[1:2] if is_along else dv_rtn_m_s))} m/s"
    )


def news_summary(before: Outcome, after: Outcome, scale: str) -> Summary:
    old, new = _facts(before, scale), _facts(after, scale)
    rows = [[k, old.get(k, "–"), new.get(k, "–")] for k in new | old if old.get(k) != new.get(k)]
    columns = [Column("what", "What"), Column("was", "Is now"), Column("is", "Would be")]
    headline = "There would be no plan."
    if after.plan and after.review:
        headline = f"{verdict(after.review)} {plan_headline(after.plan)}"
    notes = [*after.notes, *(() if rows else ["Nothing would change."])]
    return Summary(headline, [Table("changes", "What would change", columns, rows)], {}, notes)


def due_next(project: Project, status: Status, plan: Plan | None) -> Iterator[str]:
    checks = status.review.checks if status.review else ()
    if failed := [check for check in checks if check.result == FAIL]:
        yield "Mend what fails the review; or export the plan with a reason."
    elif any(check.check == UNDELIVERED for check in checks):
        yield "Export the plan again, since it is no longer the one delivered."
    for burn in (b for b in status.burns if b.status == "flown" and not b.recorded):
        if burn.id in ledger_of(project).records:
            yield f"Record how {burn.name} went; until then it counts as flown as delivered."
    ahead = burns_ahead(status)
    if plan and not failed and not status.deliveries and any(b.status == "planned" for b in ahead):
        yield "Export the plan, which delivers it."
    for burn in ahead[:1]:
        cutoff = burn.ignition - project.uncertainty.cutoff_days * DAY_S
        days = (burn.ignition - status.today) / DAY_S
        lead = f"{burn.name} is {burn.status} for {day_of(burn.ignition)}, in {days:.1f} days."
        if cutoff - scenario_of(project).epoch <= DAY_S:
            yield f"{lead} The orbit is recent enough for it."
        elif cutoff < status.today:
            yield f"{lead} A new orbit is overdue: its cutoff was on {day_of(cutoff)}."
        else:
            yield f"{lead} Take a new orbit at its cutoff, on {day_of(cutoff)}."
    for target in [target for target in status.targets if not target.past][: not ahead]:
        yield f"No burn is left before {target.name}, on {day_of(target.epoch)}."
