"""Findings on a campaign's record: slips of the pen, and what its orbit's file contradicts."""

import math
from collections.abc import Iterator

from mnvr.flight.finding import Finding, note, warning
from mnvr.project.ledger import BurnRecord, line_ids
from mnvr.project.migration import identified
from mnvr.project.model import Project, written
from mnvr.scenario.dating import logged_at
from mnvr.scenario.file_evidence import shown_otherwise_m_s
from mnvr.scenario.reading.maneuvers import Reading
from mnvr.scenario.scenario import scenario_of

# Beyond this many times its 3σ, a reconstruction is pointed out.
_SURPRISING = 2.0


def record_findings(reading: Reading) -> Iterator[Finding]:
    yield from _forgotten_plan(reading)
    yield from _burns_shown_otherwise(reading)
    yield from _targets_moved_back(reading)
    for record in reading.ledger.records.values():
        # Once an orbit is later than the burn, the plan no longer rests on the record.
        is_relied_on = record.burn.ignition >= reading.epoch
        if is_relied_on or record.entry > reading.ledger.delivered_at:
            for message in _surprises(reading.project, record):
                yield (warning if is_relied_on else note)("far_off", record.burn.name, message)


def is_far_off(project: Project, record: BurnRecord) -> bool:
    usual_m_s = project.uncertainty.execution_m_s(record.planned.dv_m_s)
    off_m_s = math.dist(record.planned.dv_rtn_m_s, record.burn.dv_rtn_m_s)
    return bool(off_m_s > _SURPRISING * usual_m_s)


def _surprises(project: Project, record: BurnRecord) -> Iterator[str]:
    was, now = record.planned, record.burn
    if not any(was.dv_rtn_m_s):
        return
    if is_far_off(project, record):
        off_m_s = math.dist(was.dv_rtn_m_s, now.dv_rtn_m_s)
        usual_m_s = project.uncertainty.execution_m_s(was.dv_m_s)
        yield (
            f'"{now.name}" is recorded {off_m_s:.4f} m/s from what was delivered, where 3σ is '
            f"{usual_m_s:.4f} m/s. If it was typed, check its sign, order (R T N) and unit."
        )
    if abs(late_s := now.ignition - was.ignition) > 60:
        yield (
            f'"{now.name}" is recorded {abs(late_s):,.0f} s {"later" if late_s > 0 else "earlier"} '
            "than it was delivered. Check the ignition's time scale."
        )


def _burns_shown_otherwise(reading: Reading) -> Iterator[Finding]:
    """The orbit's file may run past a burn. A record made since it was taken overrules it."""
    project = reading.project
    scenario, taken_at = scenario_of(project), logged_at(project)
    for record in reading.ledger.records.values() if scenario.source else ():
        status = record.status_on(reading.today)
        is_settled = record.is_recorded and taken_at is not None and record.entry > taken_at
        if status not in ("flown", "missed") or is_settled:
            continue
        counted_m_s = record.burn.dv_rtn_m_s[1] * (status == "flown")
        if (shown := shown_otherwise_m_s(scenario, record.burn, counted_m_s)) is not None:
            message = (
                f'{project.orbit.file} runs past "{record.burn.name}" and shows {shown:+z.4f} m/s '
                f"along the track there, but {counted_m_s:+z.4f} m/s is counted. Record the burn "
                "as it went, or replan with that file and a later date."
            )
            yield warning("shown_otherwise", record.burn.name, message)


def _targets_moved_back(reading: Reading) -> Iterator[Finding]:
    """A slip in a target's year would drop it from the plan."""
    today, sent = reading.today, reading.ledger.delivered_epochs
    for target in reading.project.targets:
        if target.epoch <= today < sent.get(target.name, today):
            message = (
                f'"{target.name}" is dated {target.epoch}, which is past, so no burn serves it. '
                f"The last delivery has it on {sent[target.name]}. Check its date."
            )
            yield warning("target_moved_back", target.name, message)


def _forgotten_plan(reading: Reading) -> Iterator[Finding]:
    project, lines = reading.project, written(reading.project).maneuvers
    if reading.ledger.deliveries or reading.is_under_way or not project.plans:
        return
    kept, ids = identified(project.plans[-1], lines), line_ids(lines)
    if any(burn.ignition < reading.epoch and burn.id not in ids for burn in kept.burns):
        message = (
            f'The kept plan "{kept.name}" has burns before the orbit\'s epoch. If they were '
            "flown, replan, so that they count."
        )
        yield note("plan_forgotten", kept.name, message)
