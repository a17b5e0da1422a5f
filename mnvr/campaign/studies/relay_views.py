"""The view from the landing sites, along a plan or its reference."""

import math
from dataclasses import replace

from dynamics.errors import InputError
from dynamics.time.epoch import DAY_S
from mnvr.campaign.plan import Plan, design_of
from mnvr.design.reference import Reference
from mnvr.design.targets import AimPoint, site_of
from mnvr.flight.geometry.site_view import LandingSite, RelayGeometry, relay_geometry
from mnvr.project.model import Project
from mnvr.runtime import limits
from mnvr.scenario.dating import with_delivered
from mnvr.scenario.ephemeris import propagate_given
from mnvr.scenario.reading.case import case_of


def _check_days(days: float) -> None:
    limits.check_span(days * DAY_S)
    if days <= 0:
        raise InputError("passes need a span of more than zero days.")


def plan_geometry(plan: Plan, days: float, site: LandingSite | None = None) -> list[RelayGeometry]:
    """Around each of the plan's targets, at its own site unless another is given."""
    _check_days(days)
    case = case_of(plan.project)
    path = design_of(plan).trajectory(case.targets[-1].epoch - case.epoch + days * DAY_S)
    return [
        relay_geometry(path, t.name, t.epoch - case.epoch, site or site_of(t), days, case.period_s)
        for t in case.targets
    ]


def landed_geometry(project: Project, days: float, site: LandingSite | None) -> list[RelayGeometry]:
    """For each lander that is already down: from its landing, or the orbit's epoch."""
    _check_days(days)
    case, views = case_of(project), []
    for target in (t for t in project.targets if t not in case.targets and (site or site_of(t))):
        t_s = max(target.epoch - case.epoch, 0.0)
        end_s, name = t_s + days * DAY_S, target.name + ", from the orbit's epoch" * (not t_s)
        path = propagate_given(with_delivered(project, case.epoch + end_s), end_s)[0].trajectory
        views.append(relay_geometry(path, name, t_s, site or site_of(target), days, case.period_s))
    return views


def orbit_geometry(project: Project, days: float, site: LandingSite | None) -> RelayGeometry:
    """From the orbit's epoch, with the given burns alone."""
    _check_days(days)
    path = propagate_given(project, days * DAY_S)[0].trajectory
    return relay_geometry(
        path, "From the orbit's epoch", 0.0, site, days, case_of(project).period_s
    )


def reference_geometry(reference: Reference, aim: AimPoint) -> RelayGeometry:
    """Around a target's crossing on the reference, with the ground as it lies at its epoch."""
    crossing_s = aim.t_s - aim.phasing_s
    path = reference.path(reference.horizon_s([aim.target]))
    view = relay_geometry(
        path, aim.target.name, crossing_s, site_of(aim.target), aim.period_s / DAY_S, aim.period_s
    )
    turn_deg = math.degrees(path.model.orientation.spin_rad_s * aim.phasing_s)
    return replace(view, longitude_deg=(view.longitude_deg - turn_deg) % 360)
