"""Orbit maintenance: OTMs that hold the ground track, and the return to the science orbit.

The relay's own plan comes first, untouched, since any burn before a relay would move it. If a
target's local time needs a plane change, that is OCM1. After the last relay and its quiet period,
OCM2 turns the node back, OCM3 stops it, and OTMs hold the walk in its band.
"""

from dataclasses import dataclass, replace

import numpy as np

from dynamics import progress as reporting
from dynamics.arrays import Array
from dynamics.errors import InputError
from dynamics.time.epoch import DAY_S
from mnvr.campaign.plan import Plan, design_of, plan_of
from mnvr.design.planning import relay_design
from mnvr.design.stationkeeping.decisions import StationKeeping
from mnvr.flight.elements import ElementHistory, elements_along
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.propagation import Propagated, propagate_maneuvers
from mnvr.project.model import Project, ledger_of
from mnvr.runtime import limits
from mnvr.scenario.reading.case import case_of

_USUAL_DAYS = 365.0
_HISTORY_POINTS = 200


@dataclass(frozen=True, eq=False)
class Maintenance:
    plan: Plan
    history: ElementHistory
    walk_error_km: Array
    band_km: float
    frozen: complex | None
    # The science orbit's node, in hours of local mean solar time.
    node_lmst_h: float
    # None where the orbit is far from Sun-synchronous.
    node_band_s: float | None
    # Maintenance begins here: after the last relay, or at once.
    start_s: float


def maintain(project: Project, days: float | None = None) -> Maintenance:
    with reporting.stage("Planning the relays", 0.0, 0.4):
        base = relay_design(case_of(project))
    keeping = StationKeeping(base)
    end_s = _end_s(project, keeping.start_s, keeping.returns, days)
    with reporting.stage("Planning the maintenance", 0.4, 0.85):
        propagated = keeping.run(end_s)
    with reporting.stage("", 0.85, 1.0):
        history = elements_along(propagated.trajectory, _history_times_s(propagated, end_s))
    walk_km = keeping.track.error_km(history.mean)
    design = base.extended_to(propagated).noting(*keeping.findings(history, walk_km))
    return Maintenance(
        plan=plan_of(project, replace(design, branches=()).without_idle(base.reservation)),
        history=history,
        walk_error_km=walk_km,
        band_km=project.upkeep.band_km,
        frozen=keeping.frozen,
        node_lmst_h=keeping.node_lmst_h,
        node_band_s=project.upkeep.node_lmst_band_s if keeping.is_sun_synchronous else None,
        start_s=keeping.start_s,
    )


def _end_s(project: Project, start_s: float, returns: bool, days: float | None) -> float:
    """As asked; or a year, half of one after a relay, or long enough to see the node home."""
    table = project.upkeep
    days = table.days if days is None else days
    if days is None:
        usual_days = _USUAL_DAYS / 2 if project.targets else _USUAL_DAYS
        home_days = table.return_days + 2 * table.every_days if returns else 0.0
        is_held = any(goal.start for goal in project.goals)  # The goals are the station-keeping.
        days = start_s / DAY_S + max(usual_days * (not is_held), home_days)
    limits.check_span(days * DAY_S)
    if not days > 0:
        raise InputError("maintenance needs a span of more than zero days.")
    return days * DAY_S


def _history_times_s(propagated: Propagated, end_s: float) -> Array:
    """Evenly spread, and on both sides of each burn."""
    edges_s = np.ravel(
        [(burn.start_s - 1, burn.stop_s + 1) for burn in propagated.trajectory.burns]
    )
    inside = (edges_s > 0) & (edges_s < end_s)
    return np.union1d(np.linspace(0.0, end_s, _HISTORY_POINTS), edges_s[inside])


def with_delivered_maintenance(plan: Plan) -> Plan:
    """With the OTMs and OCMs that were delivered, and will be flown unless they are replaced."""
    design, own = design_of(plan), {burn.id for burn in plan.burns}
    case, records = design.case, ledger_of(plan.project).records
    sent = (r.burn for r in records.values() if r.status_on(case.today) == "delivered")
    more = [
        Maneuver(
            b.name, b.ignition - case.epoch, dv_rtn_m_s=b.dv_rtn_m_s, id=b.id or "", role=b.role
        )
        for b in sent
        if b.role == "maintenance" and b.id not in own
    ]
    if not more:
        return plan
    maneuvers = sorted([*design.propagated().maneuvers, *more], key=lambda m: m.after_s)
    return plan_of(
        plan.project, design.extended_to(propagate_maneuvers(case.orbiter, maneuvers, 0.0))
    )
