"""What a campaign that is under way holds to: the burns that mnvr dated, on those dates."""

from dataclasses import replace

from dynamics.time.epoch import Epoch
from mnvr.design.case import Case
from mnvr.design.rules import NOT_CHOSEN
from mnvr.flight.finding import Finding, note
from mnvr.flight.identity import backup_id, backup_number, missed_id, plane_change_id
from mnvr.flight.maneuver import Maneuver, usual_place
from mnvr.project.plan_schema import SavedBurn
from mnvr.scenario.reading.maneuvers import Reading, backup_of


def with_promises(case: Case, reading: Reading, backups: list[Maneuver]) -> Case:
    """With the promised burns and the backups on dates that are still allowed."""
    promised, more, findings = _still_to_come(case, reading, backups)
    backups, rules, held, is_upset = [*backups, *more], case.rules, list[Maneuver](), False
    plane_change_s = [after - case.epoch] if (after := case.history.plane_change) else []
    # Planned burns have the first claim on a date, and the earlier of two the better one.
    for maneuver in sorted([*promised, *backups], key=lambda m: (m.role == "cleanup", m.after_s)):
        name, t_s, was = maneuver.name, maneuver.after_s, reading.promised.get(maneuver.id)
        others_s = [*rules.dates_taken_s([*case.maneuvers, *held]), *plane_change_s]
        is_waiting = bool(was and t_s < rules.today_s <= was.ignition - case.epoch)
        rule = _rule_against(case, maneuver, is_waiting, others_s)
        if maneuver.index is not None:  # The designer has dated it.
            held.append(replace(maneuver, after_s=max(t_s, rules.today_s)))
        elif was and not rule:
            held.append(rules.dated(maneuver, max(t_s, rules.today_s)))
        elif maneuver not in backups:
            is_upset |= maneuver.role == "osm"
            message = f'"{name}" loses its date, {case.epoch + t_s}, to a rule: {rule}.'
            findings += [note("date_lost", name, message)] * (t_s < rules.last_event_s)
        elif (date_s := rules.next_allowed_s(t_s, maneuver.at, others_s)) is not None:
            held.append(rules.dated(maneuver, date_s))
        else:
            is_upset |= maneuver.role == "osm"
            findings.append(note("no_backup_date", name, f'No lawful date is left for "{name}".'))
    is_as_delivered = _is_as_delivered(case, reading, {m.id for m in held if m.role != "backup"})
    return replace(
        case.with_maneuvers(*(m for m in held if m.role == "backup")),
        held=tuple(sorted((m for m in held if m.role != "backup"), key=lambda m: m.after_s)),
        history=replace(case.history, is_upset=is_upset, is_as_delivered=is_as_delivered),
        findings=(*case.findings, *findings),
    )


def delivered_plane_change(case: Case, reading: Reading) -> Epoch | None:
    """The date of an OCM1 that mnvr added and delivered, while it is ahead, allowed and wanted."""
    lines = {line.id for line in reading.project.maneuvers}
    for key, record in reading.ledger.records.items():
        after, is_ahead = record.planned.after, record.status_on(case.today) == "delivered"
        if after and is_ahead and key == plane_change_id(after) and key not in lines:
            rule = case.rules.broken_by(max(after - case.epoch, case.rules.today_s), "node")[0]
            return after if not rule and any(t.node_lmst for t in case.targets) else None
    return None


def _still_to_come(
    case: Case, reading: Reading, backups: list[Maneuver]
) -> tuple[list[Maneuver], list[Maneuver], list[Finding]]:
    """The promised OSMs and cleanups, backups for those just missed, and the misses with none."""
    ledger, ids = reading.ledger, {m.id for m in (*case.maneuvers, *backups)}
    has_osms = case.limits.has_opportunities and case.limits.chosen != ()
    roles = ("osm", "cleanup") if has_osms else ("cleanup",)
    promised = [
        _as_promised(case, burn)
        for key, burn in reading.promised.items()
        if burn.role in roles
        and key not in ids
        and burn.ignition >= case.today
        and not (key in ledger.records and ledger.records[key].is_recorded)
        and (not backup_number(key) or ledger.status_of(missed_id(key), None) == "missed")
    ]
    more, findings = list[Maneuver](), []
    for key, record in ledger.missed_since_delivery.items():
        burn, is_last = record.burn, backup_id(key) not in (*ledger.records, *reading.promised)
        is_station_keeping = burn.role == "maintenance" or record.is_relay_plane_change
        if is_last and burn.role in roles:
            more += backup_of(reading, _as_promised(case, record.planned), record)
        elif is_station_keeping and backup_id(key) not in ids:
            message = (
                f'"{burn.name}" was missed, and the burns that were to follow it no longer hold. '
                "mnvr maintain plans them again."
            )
            findings.append(note("station_keeping_missed", burn.name, message))
    return promised, more, findings


def _as_promised(case: Case, burn: SavedBurn) -> Maneuver:
    at = (case.limits.at if burn.role == "osm" else None) or usual_place(case.orbiter)
    after = burn.after or case.rules.opportunity_of(burn.ignition)
    maneuver = case.rules.proposed(burn.role, burn.name, after - case.epoch, at)
    return replace(maneuver, id=burn.id or "", promised_m_s=burn.dv_rtn_m_s)


def _rule_against(case: Case, maneuver: Maneuver, is_waiting: bool, others_s: list[float]) -> str:
    """The date of one that is waiting for its place on the orbit does not count as past."""
    t_s, role, listed = maneuver.after_s, maneuver.role, case.errors.cleanups
    rules = replace(case.rules, today_s=t_s) if is_waiting else case.rules
    if role == "osm" and case.limits.pairs:  # A pair's second burn has the date of its first.
        (t_s,) = rules.dates_taken_s([maneuver])
        others_s = [other_s for other_s in others_s if abs(other_s - t_s) > 60]
        rules = replace(rules, today_s=min(rules.today_s, t_s))
    if rule := str(rules.broken_by(t_s, maneuver.at, others_s)[0]):
        return rule
    if t_s >= rules.last_event_s:
        return "after the last target"
    if role == "cleanup" and listed == ():
        return "cleanups is empty"
    if role == "osm" and not (backup_number(maneuver.id) or rules.is_chosen(t_s)):
        return NOT_CHOSEN
    is_listed = role == "cleanup" and rules.is_among(t_s, listed or ())
    return (
        "" if is_listed or t_s < case.rules.today_s or rules.is_offered(t_s) else "no opportunity"
    )


def _is_as_delivered(case: Case, reading: Reading, held_ids: set[str]) -> bool:
    ledger, least_odds = reading.ledger, reading.project.review.min_odds
    if not (ledger.deliveries and reading.plan) or ledger.missed_since_delivery:
        return False
    good = {t.epoch for t in ledger.deliveries[-1].targets if (t.odds or 0) >= least_odds}
    ahead = {burn.id for burn in reading.plan.reserved if burn.ignition >= case.today}
    return ahead <= held_ids and all(target.epoch in good for target in case.targets)
