"""What a project's orbit is like, and the same orbit put another way."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dynamics.arrays import Array
from dynamics.bodies.body import MARS
from dynamics.bodies.solar_time import solar_longitude_deg, true_solar_time_h
from dynamics.integration import events
from dynamics.integration.drag_per_orbit import revolution_drag_mm_s
from dynamics.quantities import walk_west_km
from mnvr.flight.orbit_summary import OrbitSummary, orbit_summary
from mnvr.project.model import Project
from mnvr.scenario.scenario import Scenario, scenario_of


@dataclass(frozen=True)
class Overview:
    scenario: Scenario
    orbit: OrbitSummary
    node_ltst_h: float
    walk_west_km: float
    # Over the first revolution.
    latitude_deg: Array
    altitude_km: Array
    drag_mm_s: float
    # At Mars: the season at the epoch and at each target, and this orbit's drag in every season.
    ls_deg: Array | None
    seasons_deg: Array
    drag_by_season_mm_s: Array


def overview(project: Project) -> Overview:
    scenario = scenario_of(project)
    model, mean, mass_kg = scenario.model, scenario.mean, scenario.spacecraft.mass_kg
    period_s = float(mean.nodal_period_s)
    path = scenario.coast(period_s)
    t_s = np.linspace(0.0, period_s, 361)
    seasons_deg = np.arange(0.0, 361.0, 5.0) if model.atmosphere else np.zeros(0)

    def drag_mm_s(ls_deg: float | None) -> float:
        atmosphere = model.atmosphere and (
            model.atmosphere if ls_deg is None else model.atmosphere.in_season(ls_deg)
        )
        return revolution_drag_mm_s(replace(model, atmosphere=atmosphere), path, mass_kg, period_s)

    dates_s = [0.0, *(target.epoch - scenario.epoch for target in project.targets)]
    ltst_h = true_solar_time_h(model.body, model.ephemeris, model.epoch, 0.0, mean.node_direction)
    at_mars = model.body == MARS
    return Overview(
        scenario=scenario,
        orbit=orbit_summary(path, 0.0),
        node_ltst_h=float(ltst_h[0]),
        walk_west_km=float(walk_west_km(model, mean, project.upkeep.repeat_orbits)),
        latitude_deg=np.degrees(events.latitudes(path, t_s)),
        altitude_km=model.body.planetodetic(path.fixed_positions(t_s))[1],
        drag_mm_s=drag_mm_s(None),
        ls_deg=solar_longitude_deg(model.ephemeris, model.epoch, dates_s) if at_mars else None,
        seasons_deg=seasons_deg,
        drag_by_season_mm_s=np.array([drag_mm_s(ls_deg) for ls_deg in seasons_deg]),
    )


def orbit_as(project: Project, *, mean_elements: bool) -> dict[str, Any]:
    """An [orbit] table for the same orbit, as mean elements or as an EME2000 state."""
    scenario = scenario_of(project)
    table = {"body": project.orbit.body, "epoch": project.orbit.epoch or scenario.epoch}
    if not mean_elements:
        return table | {"position_km": scenario.state[:3], "velocity_km_s": scenario.state[3:]}
    mean = scenario.mean
    angles = {"i_deg": mean.inclination, "node_deg": mean.node}
    angles |= {"periapsis_deg": mean.periapsis, "mean_anomaly_deg": mean.mean_anomaly}
    values = {"a_km": mean.a_km, "e": mean.e} | {k: math.degrees(v) for k, v in angles.items()}
    return table | {"mean": {key: float(f"{value:.12g}") for key, value in values.items()}}
