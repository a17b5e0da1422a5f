"""Where a project's files were read well enough, but do not suit its orbit or its spacecraft."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from dynamics.bodies.solar_time import solar_longitude_deg
from dynamics.errors import NoSolutionError
from dynamics.forces.drag import Atmosphere
from mnvr.project.ledger import SAME_DATE_S
from mnvr.project.model import Project, ledger_of
from mnvr.scenario.scenario import Scenario, burnt_m_s, scenario_of

# A table may stop this short of the orbit. One with four seasons to a year still serves.
_BEYOND_KM, _BEYOND_LS_DEG, _WIDEST_GAP_DEG = 10.0, 5.0, 100.0
_SAME_KG = 1.0


def file_warnings(project: Project) -> list[str]:
    scenario = scenario_of(project)
    found = list(_on_the_mass(project, scenario))
    if scenario.drag_model == "table" and (air := scenario.model.atmosphere):
        name = Path(project.forces.drag.file or "").name
        found += _on_the_seasons(project, scenario, air, name)
        with suppress(NoSolutionError):  # An orbit that meets the ground is reported elsewhere.
            found += _on_the_heights(scenario, air, name)
    return found


def _on_the_heights(scenario: Scenario, air: Atmosphere, name: str) -> Iterator[str]:
    t_s = np.linspace(0.0, float(scenario.mean.period_s), 400)
    fixed_km = scenario.propagation().coast_to(t_s[-1]).trajectory().fixed_positions(t_s)
    lowest_km = scenario.model.body.planetodetic(fixed_km)[1].min()
    low_km, high_km = air.altitude_km[[0, -1]]
    if not low_km - _BEYOND_KM < lowest_km < high_km + _BEYOND_KM:
        yield (
            f"{name} runs from {low_km:g} to {high_km:g} km, but the orbit's lowest point is at "
            f"{lowest_km:.0f} km. The density there is extrapolated, so the drag may be far off."
        )


def _on_the_seasons(
    project: Project, scenario: Scenario, air: Atmosphere, name: str
) -> Iterator[str]:
    if not air.is_seasonal:
        return
    last_s = max([0.0, *(target.epoch - scenario.epoch for target in project.targets)])
    ls_deg = solar_longitude_deg(
        scenario.model.ephemeris, scenario.epoch, np.linspace(0, last_s, 30)
    )
    past_deg, ahead_deg = (
        ((sign * (ls_deg[:, None] - air.ls_deg)) % 360).min(axis=1) for sign in (1, -1)
    )
    is_beyond = np.minimum(past_deg, ahead_deg) > _BEYOND_LS_DEG
    if len(lacking := ls_deg[is_beyond & (past_deg + ahead_deg > _WIDEST_GAP_DEG)]):
        yield (
            f"{name} has no season near Ls {lacking[-1]:.0f}°, which the plan passes through, so "
            "the drag there is a guess."
        )


def _on_the_mass(project: Project, scenario: Scenario) -> Iterator[str]:
    """Only where the file's mass is set aside, or where the propellant should have followed it."""
    if not scenario.source or (given_kg := scenario.source.spacecraft.get("mass_kg")) is None:
        return
    name, solutions = scenario.source.name, ledger_of(project).solutions
    earlier = [s for s in solutions if s.mass_kg and scenario.epoch - s.epoch > SAME_DATE_S]
    if abs(given_kg - (used_kg := scenario.spacecraft.mass_kg)) > _SAME_KG:
        yield (
            f"{name} gives a mass of {given_kg:.1f} kg, but the project's own, {used_kg:.1f} kg by "
            "then, is used. Correct mass_kg and mass_epoch, or leave them out."
        )
    elif (
        project.spacecraft.propellant_kg is not None
        and "mass_kg" not in project.spacecraft.model_fields_set
        and earlier
        and (before_kg := earlier[-1].mass_kg)
    ):
        dv_m_s = burnt_m_s(project, earlier[-1].epoch, scenario.epoch)
        lost_kg = before_kg - scenario.engine.fuel_kg(before_kg, dv_m_s) - given_kg
        if abs(lost_kg) > _SAME_KG:
            yield (
                f"The mass in {name} differs by {-lost_kg:+.1f} kg from what the last orbit and "
                "the burns since would leave. propellant_kg does not count that, so check it."
            )
