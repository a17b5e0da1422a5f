"""Propagating a project's given burns, for scripts and for the `propagate` command."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from dynamics import progress as reporting
from dynamics.arrays import Array
from dynamics.errors import InputError
from dynamics.forces.thrust import FiniteBurn
from dynamics.integration import propagator
from dynamics.integration.trajectory import Trajectory
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.design.case import Case
from mnvr.files.writing import write_file
from mnvr.flight.finding import messages
from mnvr.flight.propagation import Propagated, propagate_maneuvers
from mnvr.formats.sampling import Sampling
from mnvr.formats.trajectories import trajectory_writer
from mnvr.project.model import Project
from mnvr.runtime import limits
from mnvr.scenario.provenance import provenance
from mnvr.scenario.reading.case import case_of
from mnvr.scenario.scenario import scenario_of

_WITH_THE_PLAN = "A plan's own trajectory comes with its export."


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """A trajectory, to be read at any time from ``epoch`` to ``span_s`` seconds after it."""

    epoch: Epoch
    span_s: float
    notes: tuple[str, ...]
    _project: Project = field(repr=False)
    _trajectory: Trajectory = field(repr=False)

    def states(self, seconds: ArrayLike) -> Array:
        """Body-centred EME2000 position (km) and velocity (km/s), a row for each time."""
        return self._trajectory.states(self._within(seconds))

    def masses_kg(self, seconds: ArrayLike) -> Array:
        """The spacecraft's mass at each time."""
        return self._trajectory.masses_kg(self._within(seconds))

    def _within(self, seconds: ArrayLike) -> Array:
        """The propagation itself may reach further, if another result shares it."""
        t_s = np.atleast_1d(np.asarray(seconds, dtype=float))
        outside = ~(np.abs(t_s - self.span_s / 2) <= abs(self.span_s) / 2 + 1e-5)
        if outside.any():
            raise InputError(
                f"{t_s[outside][0]:g} s is outside the trajectory, which runs from 0 to "
                f"{self.span_s:g} s after {self.epoch}."
            )
        return t_s

    def write(
        self, path: str | os.PathLike[str], step_s: float = 60.0, *, replace: bool = False
    ) -> None:
        """Write it as .oem, .xml, .bsp, .e or .csv, as the name says."""
        craft = scenario_of(self._project).spacecraft
        remarks = provenance(self._project)
        sampling = Sampling(self._trajectory, craft, remarks, self.span_s, step_s)
        with reporting.stage("Writing"):
            write_file(Path(path), trajectory_writer(Path(path).name, sampling), replace=replace)


def propagate(
    project: Project, days: float, *, progress: reporting.Callback | None = None
) -> Ephemeris:
    """Propagate the project's given burns for some days; backwards, if they are negative."""
    with reporting.watch(progress):
        propagated, notes = propagate_given(project, days * DAY_S)
    return Ephemeris(case_of(project).epoch, days * DAY_S, notes, project, propagated.trajectory)


def states_of(project: Project, t_s: Array) -> Array:
    """With the given burns, at times to either side of the orbit's epoch."""
    states = np.empty((len(t_s), 6))
    for side in (t_s < 0, t_s >= 0):
        if side.any():
            end_s = t_s[side][np.argmax(np.abs(t_s[side]))]
            states[side] = propagate_given(project, end_s)[0].trajectory.states(t_s[side])
    return states


def propagate_given(project: Project, stop_s: float) -> tuple[Propagated, tuple[str, ...]]:
    """The given burns, forwards or backwards to a time, and notes on what was left out."""
    case = case_of(project)
    limits.check_span(stop_s)
    if stop_s < 0:
        return _backwards(case, stop_s), ()
    due = [m for m in case.maneuvers if m.is_open and m.after_s < stop_s]
    notes = [f'"{m.name}" is open, so it is not propagated. {_WITH_THE_PLAN}' for m in due]
    if case.uses_sequence:
        notes.append(f"The sequence's burns are not propagated. {_WITH_THE_PLAN}")
    given = [maneuver for maneuver in case.given if maneuver.after_s < stop_s]
    with reporting.stage("Propagating"):
        propagated = propagate_maneuvers(case.orbiter, given, stop_s)
    return propagated, (*messages(case.findings), *notes)


def _backwards(case: Case, stop_s: float) -> Propagated:
    orbiter, mass_kg, burns = case.orbiter, case.orbiter.mass_kg, []
    given = tuple(m for m in case.earlier if stop_s <= m.after_s and not m.is_open)
    for maneuver in reversed(given):
        if maneuver.at != "time" or maneuver.dv_rtn_m_s is None or maneuver.from_file:
            raise InputError(
                f'to be propagated backwards, maneuver "{maneuver.name}" needs to be in the '
                'project, with at = "time" and its dv_rtn_m_s.'
            )
        fuel_kg = -orbiter.engine.fuel_kg(mass_kg, -maneuver.size_m_s)
        mass_kg = mass_kg + fuel_kg
        held = maneuver.dv_rtn_m_s, orbiter.engine, maneuver.attitude
        burns.append(FiniteBurn(maneuver.after_s, fuel_kg / orbiter.engine.flow_kg_s, *held))
    with reporting.stage("Propagating backwards"):
        start = orbiter.model, orbiter.state, orbiter.mass_kg
        return Propagated(propagator.propagate(*start, stop_s, burns, orbiter.accuracy_m), given)
