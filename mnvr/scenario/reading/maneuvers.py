"""The designer's maneuvers and those of the orbit's file, as the log has them on its date."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from dynamics.time.epoch import Epoch
from mnvr.flight.finding import Finding, note, warning
from mnvr.flight.identity import backup_id, backup_number, new_id
from mnvr.flight.maneuver import Firing, Maneuver, maneuver_at
from mnvr.formats.orbit_file import FileBurn
from mnvr.project.ledger import BurnRecord, Ledger, line_ids
from mnvr.project.lines import Key
from mnvr.project.log_schema import Replanning
from mnvr.project.migration import identified
from mnvr.project.model import Project, error_at, ledger_of, written
from mnvr.project.plan_schema import DELIVERED, SavedBurn, SavedPlan
from mnvr.project.schema import ManeuverTable
from mnvr.scenario.scenario import scenario_of, today_of

# A burn this many revolutions from a delivered one may be that one, entered again.
_NEAR_ORBITS = 3
_HOUR_S = 3600.0


@dataclass(frozen=True)
class Reading:
    """A project on its date."""

    project: Project
    ledger: Ledger
    epoch: Epoch
    today: Epoch
    is_under_way: bool
    # The plan that is held, once the campaign is under way, and its burns by id.
    plan: SavedPlan | None
    promised: dict[str, SavedBurn]

    @staticmethod
    def of(project: Project) -> "Reading":
        ledger, epoch, today = ledger_of(project), scenario_of(project).epoch, today_of(project)
        is_under_way = ledger.is_under_way(today)
        plan = held_plan(project) if is_under_way else None
        promised = {b.id or "": b for b in ((*plan.burns, *plan.reserved) if plan else ())}
        return Reading(project, ledger, epoch, today, is_under_way, plan, promised)

    @property
    def today_s(self) -> float:
        return self.today - self.epoch


def held_plan(project: Project) -> SavedPlan | None:
    """The plan whose dates and crossings are held: the delivered one, unless another was named."""
    ledger = ledger_of(project)
    name = ledger.latest.plan if isinstance(ledger.latest, Replanning) else None
    name = name or (DELIVERED if ledger.deliveries else None)
    plan = next((plan for plan in project.plans if plan.name == name), None)
    return plan and identified(plan, written(project).maneuvers)


def file_burns(project: Project) -> list[FileBurn]:
    """Those of the orbit's file that the project does not know. Older files give no id."""
    source = scenario_of(project).source
    if source is None or not source.burns:
        return []
    known: list[ManeuverTable | SavedBurn] = [
        *project.maneuvers,
        *(r.planned for r in ledger_of(project).records.values()),
    ]
    ids, names = {burn.id for burn in known}, {burn.name for burn in known}
    own = {line.name for line in project.maneuvers}
    return [
        burn
        for burn in source.burns
        if burn.name not in own and not (burn.id in ids if burn.id else burn.name in names)
    ]


def maneuver_of(table: ManeuverTable, burn_id: str, index: int, epoch: Epoch) -> Maneuver:
    return replace(
        maneuver_at(table.name, table.after - epoch, table.at, table.mean_anomaly_deg),
        dv_rtn_m_s=table.dv_rtn_m_s,
        mean_period_s=table.mean_period_s,
        solve_for=table.solve_for or ("both" if table.at.endswith("node") else "timing"),
        index=index,
        id=burn_id,
        is_flown=table.flown,
        attitude=table.attitude,
        vary=table.vary or (),
    )


def own_maneuvers(reading: Reading) -> tuple[list[Maneuver], list[Maneuver], list[Finding]]:
    """Those that stand, the backups of those that were missed, and the findings on them."""
    lines, ledger = written(reading.project).maneuvers, reading.ledger
    shown = ledger.maneuvers_on(lines, reading.today)
    ids = [*line_ids(lines), *(table.id or "" for table in shown[len(lines) :])]
    found, backups = list[Maneuver | Finding](), list[Maneuver]()
    for index, (table, key) in enumerate(zip(shown, ids, strict=True)):
        maneuver, record = maneuver_of(table, key, index, reading.epoch), ledger.records.get(key)
        line = lines[index] if index < len(lines) else table
        if record and table.flown:
            maneuver = replace(maneuver, role=record.burn.role)
            if table.dv_rtn_m_s == record.burn.dv_rtn_m_s:
                maneuver = replace(maneuver, dv_eme2000_m_s=record.burn.dv_eme2000_m_s)
        if line.id is None and not line.is_open and record is None:
            _refuse_twin(
                reading, line.name, line.after, ("maneuvers", index), "give it an id of its own"
            )
        if record and record.state == "missed":
            backups += backup_of(reading, maneuver, record, table)
        elif maneuver.is_flown:
            found += maneuver, *(_on_a_flown_line(line, record) if record else ())
        else:
            found += _unflown(reading, maneuver, line)
    for burn in file_burns(reading.project):
        found += _from_file(reading, burn)
    maneuvers = [item for item in found if isinstance(item, Maneuver)]
    return maneuvers, backups, [item for item in found if isinstance(item, Finding)]


def _on_a_flown_line(line: ManeuverTable, record: BurnRecord) -> Iterator[Finding]:
    """Where the designer's line says otherwise than the log."""
    name, known = line.name, (None, record.planned.dv_rtn_m_s, record.burn.dv_rtn_m_s)
    if not record.is_recorded and line.is_open and line.after > record.burn.ignition + _HOUR_S:
        message = (
            f'"{name}" is now dated {line.after}, but counts as flown as it was delivered, on '
            f"{record.burn.ignition}. If it was not, record it as missed."
        )
        yield note("redated_after_flight", name, message)
    if line.dv_rtn_m_s not in known and record.is_recorded:
        message = (
            f'"{name}" counts as it was recorded, not with the ΔV on its line. To change that, '
            "record it again."
        )
        yield note("line_overruled", name, message)
    elif line.dv_rtn_m_s not in known:
        message = (
            f'"{name}" counts as flown with the ΔV on its line, '
            f"{math.hypot(*line.dv_rtn_m_s or ()):.4f} m/s, though {record.planned.dv_m_s:.4f} m/s "
            "was delivered. Record how it was flown."
        )
        yield Finding("resized_after_flight", name, "note" if line.flown else "warning", message)


def _unflown(
    reading: Reading, maneuver: Maneuver, line: ManeuverTable
) -> Iterator[Maneuver | Finding]:
    """A maneuver that the log does not have as flown; or none, if its date has gone by unused."""
    name, promised = maneuver.name, reading.promised.get(maneuver.id)
    maneuver = replace(maneuver, promised_m_s=promised.dv_rtn_m_s if promised else None)
    record = reading.ledger.records.get(maneuver.id)
    if maneuver.after_s >= reading.today_s:
        yield maneuver
    elif promised and promised.ignition >= reading.today:  # It waits for its place.
        after_s = (promised.after or promised.ignition) - reading.epoch
        yield replace(maneuver, after_s=max(after_s, reading.today_s))
        if after_s - maneuver.after_s > 60:
            message = f'"{name}" is dated in the past, so it keeps its delivered date.'
            yield note("dated_in_the_past", name, message)
    elif not maneuver.is_open:
        yield replace(maneuver, is_flown=True)
        if maneuver.after_s < 0:
            yield _before_the_epoch(name)
        elif reading.ledger.deliveries and any(maneuver.dv_rtn_m_s or ()):
            message = (
                f'"{name}" was never delivered, but its date has passed, so it counts as flown. '
                "If it was, record it; if not, remove it or give it a later date."
            )
            yield warning("never_delivered", name, message)
    elif not reading.is_under_way:
        remedy = "replan, or give" if reading.project.plans else "give"
        message = (
            f'maneuver "{name}" is dated {line.after}, before the orbit\'s epoch, '
            f"{reading.epoch}. If it was flown, {remedy} its dv_rtn_m_s."
        )
        raise error_at(reading.project, ("maneuvers", maneuver.index or 0, "after"), message)
    elif record is None or any(record.burn.dv_rtn_m_s):
        yield note("left_out", name, f'"{name}" is past and was not delivered, so it is left out.')


def _before_the_epoch(name: str) -> Finding:
    message = f'"{name}" lies before the orbit\'s epoch, so it counts as flown.'
    return note("before_the_epoch", name, message)


def _from_file(reading: Reading, burn: FileBurn) -> Iterator[Maneuver | Finding]:
    after_s = burn.ignition - reading.epoch
    _refuse_twin(reading, burn.name, burn.ignition, ("orbit", "file"), "enter it as a maneuver")
    if 1e-3 < -after_s < burn.duration_s - 1e-3:
        message = (
            f'"{burn.name}" is under way at the orbit\'s epoch, so only part of it is in that '
            "state. Give a state from before its ignition, or from after its end."
        )
        raise error_at(reading.project, ("orbit", "file"), message)
    if after_s < 0:
        yield _before_the_epoch(burn.name)
    yield Maneuver(
        burn.name,
        after_s,
        dv_rtn_m_s=burn.dv_m_s,
        from_file=Firing(burn.duration_s, burn.fuel_kg),
        id=burn.id or new_id(f"{burn.name} {burn.ignition.tdb_s:.3f}"),
        is_flown=after_s < reading.today_s,
        attitude=burn.attitude,
        dv_eme2000_m_s=burn.dv_m_s if burn.attitude == "inertial" else None,
    )


def _refuse_twin(reading: Reading, name: str, date: Epoch, key: Key, otherwise: str) -> None:
    for burn_id, record in reading.ledger.records.items():
        reach_s = _NEAR_ORBITS * scenario_of(reading.project).mean.nodal_period_s
        is_real = record.state in ("delivered", "flown", "missed")
        if is_real and abs(record.burn.ignition - date) < reach_s:
            message = (
                f'is "{name}" the same burn as the delivered "{record.burn.name}" of '
                f"{record.burn.ignition}? If it is, remove it and record how that was flown "
                f"(mnvr record PROJECT {burn_id} --dv R T N --ignition DATE). If it is another "
                f"burn, {otherwise}."
            )
            raise error_at(reading.project, key, message)


def backup_of(
    reading: Reading, missed: Maneuver, record: BurnRecord, line: ManeuverTable | None = None
) -> list[Maneuver]:
    """What stands in for a missed burn, unless that is itself flown. Its date is a wish."""
    records, key = reading.ledger.records, backup_id(missed.id)
    while (latest := records.get(key)) and latest.state == "missed":
        record, key = latest, backup_id(key)
    if latest and (latest.state == "flown" or latest.status_on(reading.today) != latest.state):
        return []  # Its time has gone by.
    name = missed.name if line else missed.name.rsplit(" backup", 1)[0]
    was, number = reading.promised.get(key, record.planned), backup_number(key)
    backup = replace(
        missed,
        id=key,
        name=f"{name} backup" + f" {number}" * (number > 1),
        role="backup" if line else missed.role,
        is_flown=False,
        promised_m_s=was.dv_rtn_m_s,
    )
    if line and line.flown:  # Format 1 wrote the solved ΔV on such a line.
        backup = replace(backup, dv_rtn_m_s=None)
    if line and line.after > record.planned.ignition + _HOUR_S and line.after >= reading.today:
        return [backup]  # The designer has given it a new date.
    return [replace(backup, after_s=(was.after or was.ignition) - reading.epoch, index=None)]
