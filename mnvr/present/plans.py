"""Plans, sequences and replanning."""

import math
from collections.abc import Sequence
from dataclasses import replace

from dynamics.compiled.triples import Triple
from mnvr.campaign.plan import OsmSequence, Plan
from mnvr.campaign.replanning import Replan
from mnvr.design.plan import Burn
from mnvr.design.targets import AimPoint
from mnvr.present.tables import Column, Summary, Table
from mnvr.present.words import count_of, day_of, duration, listed
from mnvr.project.model import Project
from mnvr.project.plan_schema import SavedPlan

NAME = Column("name", "Burn")
TARGET = Column("name", "Target")
GOAL_COLUMNS = (
    Column("name", "Goal"),
    Column("quantity", "Quantity"),
    Column("achieved", "Achieved", ".7g"),
    Column("met", "Met"),
)


def worst_miss_s(plan: Plan) -> float:
    return max((abs(target.phasing_error_s) for target in plan.targets), default=0.0)


def burns_table(plan: Plan) -> Table:
    guesses = dict(zip(plan.burns, plan.estimate.burns, strict=True)) if plan.estimate else {}

    def estimate(burn: Burn) -> float | None:
        return guesses[burn].dv_rtn_m_s[1] if guesses and burn.solved else None

    def used(part: int, title: str) -> str:
        return title if any(burn.dv_rtn_m_s[part] for burn in plan.burns) else ""

    return Table.of(
        "maneuvers",
        "Burns",
        plan.burns,
        NAME,
        Column("ignition", "Ignition ({scale})"),
        Column("dv_rtn_m_s"),
        Column("dv_m_s"),
        Column("radial_m_s", used(0, "Radial (m/s)"), "+.4f", lambda b: b.dv_rtn_m_s[0]),
        Column("transverse_m_s", "ΔV along (m/s)", "+.4f", lambda b: b.dv_rtn_m_s[1]),
        Column("normal_m_s", used(2, "Normal (m/s)"), "+.4f", lambda b: b.dv_rtn_m_s[2]),
        Column("estimated_transverse_m_s", "Estimate (m/s)" if guesses else "", "+.4f", estimate),
        Column("duration_s", "Lasts (s)", ".2f"),
        Column("fuel_kg", "Fuel (kg)", ".3f"),
        Column("attitude", "Attitude" * any(burn.attitude != "RTN" for burn in plan.burns)),
        Column("solved"),
        Column("id"),
        Column("flown", "Flown" * any(burn.flown for burn in plan.burns)),
    )


def reserved_table(plan: Plan) -> Table:
    columns = NAME, Column("id"), Column("ignition", "Date ({scale})", "minute")
    return Table.of("reserved", "Reserved cleanups, of zero ΔV for now", plan.reserved, *columns)


def arrivals_table(plan: Plan) -> Table:
    is_found = any(target.latitude_deg is None for target in plan.project.targets)
    timed = any(target.node_lmst_error_s is not None for target in plan.targets)
    return Table.of(
        "targets",
        "Targets (a positive error is early)",
        plan.targets,
        TARGET,
        Column("epoch", "Epoch ({scale})"),
        Column("latitude_deg", "Latitude (°)" * is_found, "+.2f"),
        Column("direction", "Direction" * is_found),
        Column("initial_phasing_error_s", "Error before (s)", "+.1f"),
        Column("phasing_error_s", "Error after (s)", "+.3f"),
        Column("tolerance_s", "Tolerance (s)", "g"),
        Column("on_time"),
        Column("node_lmst_h", "Node LMST", "clock"),
        Column("node_lmst_error_s", "LMST error (s)" if timed else "", "+.0f"),
        Column("node_lmst_met"),
    )


def goals_table(plan: Plan) -> Table:
    return Table.of(
        "goals",
        "Goals (through a span, at the worst point)",
        plan.goals,
        *GOAL_COLUMNS,
        Column("min", "At least", ".7g"),
        Column("max", "At most", ".7g"),
        Column("epoch", "Epoch ({scale})"),
    )


def branches_table(plan: Plan) -> Table:
    names = [burn.name for burn in plan.burns if burn.solved]
    return Table.of(
        "branches",
        "Branches, by the mean-period estimate (the first is chosen)",
        plan.branches,
        Column("orbit_counts", "Orbits later", "+d"),
        Column("label", "The paper's name"),
        Column("transverse_m_s", f"{', '.join(names)} (m/s)", "+.3f"),
        Column("total_dv_m_s", "Total (m/s)", ".3f"),
    )


def _is_begun(plan: Plan) -> bool:
    return any(burn.flown for burn in plan.burns) or any(m.flown for m in plan.project.maneuvers)


def cost_of(plan: Plan) -> str:
    """The one figure that every headline and the status bar give: what is still to be flown."""
    ahead_m_s = sum(burn.dv_m_s for burn in plan.burns if not burn.flown)
    return f"{ahead_m_s:.3f} m/s" + " to come" * _is_begun(plan)


def _all_of(count: int, noun: str) -> str:
    return {1: f"the {noun} is", 2: f"both {noun}s are"}.get(count, f"all {noun}s are")


def plan_headline(plan: Plan) -> str:
    count = sum(bool(burn.dv_m_s) and not burn.flown for burn in plan.burns)
    cost = f"{count_of(count, 'burn')}, {cost_of(plan)} in all"
    if _is_begun(plan):
        cost = f"{count_of(count, 'burn')} to come, {cost_of(plan).removesuffix(' to come')} in all"
        cost = cost if count else "no burn to come"
    if not (plan.targets or plan.goals):
        return f"{cost[0].upper()}{cost[1:]}."
    if not plan.on_time:
        return f"With {cost}, a target is missed by {duration(worst_miss_s(plan))}."
    if missed := [goal.name for goal in plan.goals if not goal.met]:
        return f"With {cost}, {listed(missed)} {'is' if len(missed) == 1 else 'are'} missed."
    if not plan.targets:
        return f"With {cost}, {_all_of(len(plan.goals), 'goal')} met."
    which = _all_of(len(plan.targets), "target")
    which = f"{_all_of(len(plan.goals), 'goal')} met, and {which}" if plan.goals else which
    how = f"to {max(worst_miss_s(plan), 0.001):.3f} s" if plan.refined else "by the estimate"
    but = "" if all(t.node_lmst_met for t in plan.targets) else ", but not in the node's local time"
    return f"With {cost}, {which} met {how}{but}."


def plan_summary(plan: Plan) -> Summary:
    values = {"total_dv_m_s": plan.total_dv_m_s, "refined": plan.refined}
    tables = [
        burns_table(plan),
        arrivals_table(plan),
        goals_table(plan),
        reserved_table(plan),
        branches_table(plan),
    ]
    return Summary(plan_headline(plan), tables, values, plan.notes)


def sequence_summary(sequence: OsmSequence) -> Summary:
    summary = plan_summary(sequence.plan)
    stages = Table.of(
        "stages",
        "How the phasing error steps down",
        sequence.stages,
        NAME,
        Column("opportunity", "Opportunity ({scale})", "minute"),
        Column("target", "Target"),
        Column("transverse_m_s", "ΔV (m/s)", "+.4f"),
        Column("error_before_s", "Finds (s)", "+.1f"),
        Column("error_after_s", "Leaves (s)", "+.1f"),
        Column("three_sigma_s", "3σ (s)", ".1f"),
        Column("target_accuracy_s", "Target may move (s)", ".0f"),
    )
    runners_up = Table.of(
        "runners_up",
        "Runners-up, by the mean-period estimate",
        sequence.runners_up,
        Column("opportunities", "Dates", "day"),
        Column("transverse_m_s", "ΔV (m/s)", "+.3f"),
        Column("total_dv_m_s", "Total (m/s)", ".4f"),
    )
    contingencies = Table.of(
        "contingencies",
        "Contingency",
        sequence.contingencies,
        Column("target", "Target"),
        Column("opportunity", "Opportunity ({scale})", "minute"),
        Column("authority_s", "Smallest burn moves it (s)", ".1f"),
        Column("three_sigma_s", "3σ after (s)", ".1f"),
    )
    dates = listed([day_of(stage.opportunity) for stage in sequence.stages])
    headline = f"Burn on {dates}. {summary.headline}" if dates else summary.headline
    return replace(
        summary,
        headline=headline,
        values={**summary.values, "gap": sequence.gap},
        tables=[*summary.tables[:-1], stages, contingencies, runners_up],
    )


def history_table(project: Project) -> Table:
    return Table.of(
        "history",
        "Past solutions",
        project.history,
        Column("epoch", "Orbit solution ({scale})", "minute"),
        Column("target", "Target"),
        Column("phasing_error_s", "Phasing error (s)", "+.1f"),
        Column("three_sigma_s", "3σ (s)", ".1f"),
        Column("drag_scale", "Drag scale", ".3f"),
    )


def _size(dv_rtn_m_s: Triple | None) -> float | None:
    return math.hypot(*dv_rtn_m_s) if dv_rtn_m_s else None


def _along(dv_rtn_m_s: Triple | None) -> float | None:
    return dv_rtn_m_s[1] if dv_rtn_m_s else None


def replan_summary(replan: Replan, kept: Project) -> Summary:
    summary = plan_summary(replan.plan)
    sizes = [dv for c in replan.changes for dv in (c.old_dv_rtn_m_s, c.new_dv_rtn_m_s) if dv]
    turns = any(radial or normal for radial, _, normal in sizes)
    changes = Table.of(
        "changes",
        f'What changed from the kept plan "{replan.started_from}"',
        replan.changes,
        NAME,
        Column("ignition", "Ignition ({scale})", "minute"),
        Column("status", "Status"),
        Column("id"),
        Column("old_dv_rtn_m_s"),
        Column("new_dv_rtn_m_s"),
        Column(
            "old_dv_m_s", "Was, in all" if turns else "", ".4f", lambda c: _size(c.old_dv_rtn_m_s)
        ),
        Column(
            "new_dv_m_s", "Is, in all" if turns else "", ".4f", lambda c: _size(c.new_dv_rtn_m_s)
        ),
        Column(
            "old_transverse_m_s", "Was, along (m/s)", "+.4f", lambda c: _along(c.old_dv_rtn_m_s)
        ),
        Column("new_transverse_m_s", "Is, along (m/s)", "+.4f", lambda c: _along(c.new_dv_rtn_m_s)),
    )
    tables = [changes, *summary.tables[:-1], history_table(kept)]
    return replace(summary, tables=tables).noting(*replan.notes)


def comparison_table(project: Project, digest: str) -> Table:
    """The kept plans, side by side. ``digest`` is that of the project's inputs now."""

    def sizes(plan: SavedPlan) -> list[float]:
        return [burn.dv_m_s for burn in plan.burns]

    def odds(plan: SavedPlan) -> float | None:
        return min((t.odds for t in plan.targets if t.odds is not None), default=None)

    return Table.of(
        "plans",
        "Kept plans",
        project.plans,
        Column("name", "Plan"),
        Column("total_dv_m_s", "Total (m/s)", ".4f", lambda plan: sum(sizes(plan))),
        Column(
            "ignitions", "Burn dates", "day", lambda plan: [burn.ignition for burn in plan.burns]
        ),
        Column("dv_m_s", "Burns (m/s)", ".3f", sizes),
        Column(
            "worst_miss_s",
            "Worst miss (s)",
            ".3f",
            lambda p: max((abs(t.phasing_error_s) for t in p.targets), default=None),
        ),
        Column("odds", "Lowest odds", "odds", odds),
        Column("refined", "Refined"),
        Column("current", "Inputs as now", "", lambda plan: plan.inputs == digest),
    )


def aim_points_summary(aim_points: Sequence[AimPoint], notes: Sequence[str] = ()) -> Summary:
    table = Table.of(
        "targets",
        "Without the open burns (a positive error is early)",
        aim_points,
        Column("name", "Target", "", "target.name"),
        Column("epoch", "Epoch ({scale})", "", "target.epoch"),
        Column("latitude_deg", "Latitude (°)", "+.2f"),
        Column("direction", "Direction"),
        Column("tolerance_s", "", "g", "target.tolerance_s"),
        Column("phasing_error_s", "Phasing error (s)", "+.1f", "phasing_s"),
        Column("node_lmst_h", "Node LMST", "clock"),
        Column("node_lmst_error_s", "LMST error (s)", "+.0f"),
    )
    words = [
        f"{duration(a.phasing_s)} {'early' if a.phasing_s > 0 else 'late'} for {a.target.name}"
        for a in aim_points
    ]
    headline = (
        f"Left alone, the orbiter is {listed(words)}."
        if aim_points
        else "The project has no targets."
    )
    return Summary(headline, [table], {}, notes)
