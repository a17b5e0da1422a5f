"""Where a campaign stands."""

from mnvr.campaign.status import BurnStatus, Status, burns_ahead
from mnvr.present.plans import GOAL_COLUMNS, NAME, TARGET
from mnvr.present.review import with_verdict
from mnvr.present.tables import Column, Summary, Table
from mnvr.present.words import count_of, day_of, duration


def _headline(status: Status) -> str:
    def counted(state: str) -> int:
        return sum(burn.status == state for burn in status.burns)

    parts = [
        f"On {day_of(status.today)}, {count_of(counted('flown'), 'burn is', 'burns are')} flown"
    ]
    parts[0] = parts[0].replace(", 0 burns are", ", no burn is")
    parts[0] += f" and {counted('missed')} missed." if counted("missed") else "."
    for burn in burns_ahead(status)[:1]:
        parts.append(f"Next is {burn.name}, {burn.status} for {day_of(burn.ignition)}.")
    for target in status.targets:
        if (error_s := target.phasing_error_s) is not None and abs(error_s) > target.tolerance_s:
            how = "was missed" if target.past else "would be missed"
            lead = "" if target.past or not status.deliveries else "As delivered, "
            parts.append(f"{lead}{target.name} {how} by {duration(error_s)}.")
    for goal in (goal for goal in status.goals if goal.met is False):
        lead = "" if goal.past or not status.deliveries else "As delivered, "
        parts.append(f"{lead}{goal.name} {'was' if goal.past else 'would be'} missed.")
    return " ".join(parts)


def _as_values(burn: BurnStatus) -> dict[str, object]:
    return {key: getattr(burn, key) for key in ("id", "name", "ignition", "dv_rtn_m_s")}


def status_summary(status: Status) -> Summary:
    def part(index: int, key: str, title: str) -> Column:
        is_used = index == 1 or any(burn.dv_rtn_m_s[index] for burn in status.burns)
        return Column(key, title * is_used, "+.4f", lambda burn: burn.dv_rtn_m_s[index])

    def basis(burn: BurnStatus) -> str:
        return "" if burn.status != "flown" else "recorded" if burn.recorded else "assumed"

    burns = Table.of(
        "burns",
        "Burns",
        status.burns,
        NAME,
        Column("id", "Id"),
        Column("status", "Status"),
        Column("basis", "Flown as", read=basis),
        Column("ignition", "Ignition ({scale})"),
        Column("dv_rtn_m_s"),
        part(0, "radial_m_s", "Radial (m/s)"),
        part(1, "transverse_m_s", "ΔV along (m/s)"),
        part(2, "normal_m_s", "Normal (m/s)"),
        Column(
            "planned_transverse_m_s",
            "If replanned (m/s)",
            "+.4f",
            lambda burn: burn.planned_dv_rtn_m_s and burn.planned_dv_rtn_m_s[1],
        ),
    )
    targets = Table.of(
        "targets",
        "Targets, with the burns as delivered" if status.deliveries else "Targets, by the plan",
        status.targets,
        TARGET,
        Column("epoch", "Epoch ({scale})"),
        Column("past", "Past"),
        Column("phasing_error_s", "Early by (s)", "+.1f"),
        Column("tolerance_s", "Tolerance (s)", "g"),
        Column("solution_epoch", "By the orbit of", "day"),
        Column("odds", "Odds, as planned now", "odds"),
    )
    deliveries = Table.of(
        "deliveries",
        "Deliveries",
        status.deliveries,
        Column("number", "Number", "d"),
        Column("epoch", "Date ({scale})", "minute"),
        Column("burns", read=lambda delivery: list(map(_as_values, delivery.burns))),
        Column("names", "Burns", read=lambda delivery: [burn.name for burn in delivery.burns]),
        Column("go", "Go"),
        Column("waiver", "Waiver" * any(delivery.waiver for delivery in status.deliveries)),
    )
    solutions = Table.of(
        "solutions",
        "Orbit solutions",
        status.solutions,
        Column("epoch", "Epoch ({scale})", "minute"),
        Column("drag_scale", "Drag, over the project's", ".3f"),
        Column("source", "From"),
    )
    goals = Table.of(
        "goals",
        "Goals, with the burns as delivered" if status.deliveries else "Goals, by the plan",
        status.goals,
        *GOAL_COLUMNS,
        Column("past", "Past"),
    )
    tables = [burns, targets, goals, deliveries, solutions]
    summary = Summary(_headline(status), tables, {"today": status.today}, status.notes)
    return with_verdict(summary, status.review)
