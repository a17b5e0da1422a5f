"""A project's given burns, propagated forwards or backwards."""

import math

from dynamics import progress
from dynamics.errors import InputError
from dynamics.forces.thrust import FiniteBurn
from dynamics.integration.propagator import propagate
from mnvr.flight.propagation import Propagated, propagate_maneuvers
from mnvr.maneuvers.standing import standing_of, uses_sequence
from mnvr.project.model import Project
from mnvr.runtime import limits
from mnvr.scenario.scenario import Scenario, scenario_of

_WITH_THE_PLAN = "A plan's own trajectory comes with its export."


def propagate_given(project: Project, stop_s: float) -> tuple[Propagated, list[str]]:
    """The given burns, forwards or backwards to a time, and notes on what was left out."""
    scenario = scenario_of(project)
    limits.check_span(stop_s)
    if stop_s < 0:
        return _backwards(project, scenario, stop_s), []
    standing = standing_of(project)
    maneuvers, notes = standing.ahead(with_open=False), list(standing.notes)
    due = [m for m in standing.maneuvers if m.is_open and m.after_s < stop_s]
    notes += [
        f'"{maneuver.name}" is open, so it is not propagated. {_WITH_THE_PLAN}' for maneuver in due
    ]
    if uses_sequence(project):
        notes.append(f"The sequence's burns are not propagated. {_WITH_THE_PLAN}")
    with progress.stage("Propagating"):
        return propagate_maneuvers(
            scenario, [maneuver for maneuver in maneuvers if maneuver.after_s < stop_s], stop_s
        ), notes


def _backwards(project: Project, scenario: Scenario, stop_s: float) -> Propagated:
    maneuvers = [
        o for o in standing_of(project).maneuvers if stop_s <= o.after_s < 0 and not o.is_open
    ]
    mass_kg, burns = scenario.spacecraft.mass_kg, []
    for maneuver in reversed(maneuvers):
        if maneuver.at != "time" or maneuver.dv_rtn_m_s is None or maneuver.from_file:
            raise InputError(
                f'to be propagated backwards, maneuver "{maneuver.name}" needs to be in the '
                'project, with at = "time" and its dv_rtn_m_s.'
            )
        fuel_kg = -scenario.engine.fuel_kg(mass_kg, -math.hypot(*maneuver.dv_rtn_m_s))
        duration_s = fuel_kg / scenario.engine.flow_kg_s
        mass_kg = mass_kg + fuel_kg
        held = maneuver.dv_rtn_m_s, scenario.engine, maneuver.attitude
        burns.append(FiniteBurn(maneuver.after_s, duration_s, *held))
    with progress.stage("Propagating backwards"):
        start = scenario.state, scenario.spacecraft.mass_kg
        return Propagated(
            propagate(scenario.model, *start, stop_s, burns, scenario.accuracy_m), tuple(maneuvers)
        )
