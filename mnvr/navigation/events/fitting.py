"""The batch filter on an orbit-number file. The arc grows from a few orbits, as for tracking."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dynamics import progress
from dynamics.arrays import Array, norm
from dynamics.elements.mean import osculating
from dynamics.errors import ImpactError, InputError, NoSolutionError
from dynamics.integration.trajectory import Trajectory
from dynamics.time.epoch import DAY_S
from mnvr.formats.orbit_numbers import OrbitNumbers
from mnvr.navigation.editing import rms, robust_sigma
from mnvr.navigation.estimation import terms
from mnvr.navigation.estimation.estimate import ENDS_REJECTED, Estimate, OrbitArc
from mnvr.navigation.estimation.estimated import burns_in, is_estimated
from mnvr.navigation.estimation.unlisted import likeliest_impulse
from mnvr.navigation.events.first_guess import first_state
from mnvr.navigation.events.measurements import KINDS, NAMES, ROUNDING, TIME, UNITS, Events
from mnvr.navigation.least_squares import Block, Step, step_from
from mnvr.navigation.nominal import Nominal
from mnvr.navigation.orbit_model import OrbitModel, Partials, Setup, Term
from mnvr.project.model import Project

FEWEST_ORBITS = 7
_FIRST_ORBITS, _GROWTH = 6, 3.0
_ROUNDS, _MOST_UNLISTED = 12, 12
_SMALL_GROWING, _SMALL_SETTLING = 3.0, 0.3
_GROSS_SIGMAS = 8.0
# An unlisted burn must halve the weighted squares. Most burns are along the track.
_WORTH_A_BURN, _BURN_SIGMAS_M_S = 0.5, np.array([0.1, 3.0, 0.5])
_HOPELESS_S = 20.0
# Event times feel a kilometre, where Doppler feels a millimetre.
_ACCURACY_M, _PARTIALS_DEGREE, _PARTIALS_STEPS = 10.0, 20, 4


class EventArc(OrbitArc):
    def __init__(self, project: Project, record: OrbitNumbers) -> None:
        """The record's times count from the project's epoch."""
        self.project, self.events, self.notes, self.biases = project, Events.of(record), [], []
        self.period_s = float(np.median(record.periods_s))
        first_s, self.stop_s = float(record.t_s[0]), float(record.t_s[-1]) + self.period_s / 2
        nominal = Nominal.of(project, first_s, self.stop_s)
        own, model = nominal.setup, nominal.setup.model
        tilt = float(osculating(model, 0.0, own.state[None]).inclination[0])
        mass_kg = own.mass_kg - sum(
            b.duration_s * b.engine.flow_kg_s * ((b.start_s < first_s) - (b.start_s < 0))
            for b in own.burns
        )
        setup = Setup(
            model, first_s, first_state(record, model, tilt), mass_kg, own.burns, _ACCURACY_M
        )
        setup = self._timed(setup).moved_to(float(self.events.t_s[0]) - self.period_s / 8)
        found: list[Term] = []
        if is_estimated(project, "drag", bool(model.atmosphere and model.drag_area_m2)):
            revolution = setup.propagate(setup.start_s + 1.1 * self.period_s)
            found.append(terms.Drag(setup, revolution, self.stop_s, project.tracking.priors))
        due = burns_in(setup, nominal.burn_names, self.stop_s)
        if due and is_estimated(project, "burns", True):
            found.append(terms.Burns(setup, due))
        degree = max(_PARTIALS_DEGREE, model.body.partials_degree - 20)
        self.orbit = OrbitModel(setup, project.tracking.priors, found, (degree, _PARTIALS_STEPS))

    def _timed(self, setup: Setup) -> Setup:
        """With the speed that gives the first revolutions their length."""
        early = self.events.until(setup.start_s + 2.1 * self.period_s)
        for _ in range(2):
            path = setup.moved_to(setup.start_s - 60).propagate(early.t_s[-1] + self.period_s / 2)
            late_s = (early.times_on(path, self.period_s) - early.t_s)[-1]
            if np.isfinite(late_s) and early.t_s[-1] > setup.start_s:
                r, v = np.split(setup.state, 2)
                binding = 2 * setup.model.gm_km3_s2 / norm(r) - v @ v
                faster = -binding * late_s / (early.t_s[-1] - setup.start_s) / (3 * v @ v)
                setup = replace(setup, state=np.append(r, v * (1 + faster)))
        return setup


@dataclass(frozen=True, eq=False)
class EventFit(Estimate):
    arc: EventArc
    residuals: Array
    used: Array
    name: str

    @property
    def span_s(self) -> tuple[float, float]:
        t_s = self.arc.events.t_s[self.arc.events.event[self.used]]
        return float(t_s[0]), float(t_s[-1])

    @property
    def source(self) -> str:
        return f"the events of {self.name}"

    @property
    def rejected(self) -> Array:
        return ~self.used

    def rms_of(self, kind: int) -> float:
        return rms(self.residuals[self.used & (self.arc.events.kind == kind)])

    def _distrust(self) -> Iterator[str]:
        yield from super()._distrust()
        is_used = self.used[self.arc.events.kind == TIME]
        if (count := int(np.argmax(is_used[::-1]))) > 1:
            yield ENDS_REJECTED.format(f"{count} times")

    def _doubts(self) -> list[str]:
        notes = super()._doubts()
        if poor := [NAMES[k].lower() for k in KINDS if self.rms_of(k) > ROUNDING[k]]:
            notes.append(
                f"The residuals in {' and '.join(poor)} are well above their rounding, so the "
                "orbit is no better than they are. The drag may vary more, or the field matter "
                "more, than the project's."
            )
        return notes


@dataclass(frozen=True, eq=False)
class _Equations:
    events: Events
    trajectory: Trajectory
    by_orbit: Partials
    residuals: Array
    partials: Array

    def times_s(self, used: Array) -> Array:
        return self.events.t_s[self.events.event[used]]


class _Filter:
    def __init__(self, arc: EventArc) -> None:
        self._arc, self._values, self._iterations = arc, arc.priors, 0
        self._sigmas = ROUNDING / math.sqrt(12)

    def _equations(self, until_s: float) -> _Equations:
        arc, self._iterations = self._arc, self._iterations + 1
        events, stop_s = arc.events.until(until_s), min(until_s + arc.period_s / 2, arc.stop_s)
        with suppress(ImpactError):
            r, v = self._values[:3], self._values[3:6]
            if v @ v < 2 * arc.orbit.nominal.model.gm_km3_s2 / norm(r):
                path = arc.orbit.setup(self._values).propagate(stop_s)
                by_orbit = arc.orbit.partials(path, stop_s)
                found = events.equations(path, by_orbit, events.times_on(path, arc.period_s))
                return _Equations(events, path, by_orbit, *found)
        raise NoSolutionError(
            "the fit to the events has reached an orbit that meets the surface or escapes."
        )

    def _blocks(self, equations: _Equations, used: Array) -> list[Block]:
        sigmas = self._sigmas[equations.events.kind]
        return [(equations.partials[used], equations.residuals[used], sigmas[used])]

    def _step(self, equations: _Equations, used: Array) -> Step:
        return step_from(self._values, self._arc.parameters, self._blocks(equations, used))

    def _takes_on_a_burn(self, equations: _Equations, used: Array) -> bool:
        arc, project = self._arc, self._arc.project
        if len(arc.unlisted) >= _MOST_UNLISTED or "burns" not in (
            project.tracking.estimate or ["burns"]
        ):
            return False
        blocks, step = self._blocks(equations, used), self._step(equations, used)
        t_s, variations = equations.times_s(used), equations.by_orbit.variations
        found = likeliest_impulse(blocks, t_s, step, variations, _BURN_SIGMAS_M_S)
        is_needed = (
            found.squares > 2 * used.sum() and found.squares_with < _WORTH_A_BURN * found.squares
        )
        if not is_needed or norm(found.dv_rtn_m_s) < project.trends.smallest_burn_m_s:
            return False
        self._values = arc.take_on(found, _BURN_SIGMAS_M_S, self._values)
        return True

    def _moves_the_last_burn(self, equations: _Equations, used: Array) -> bool:
        blocks, t_s = partial(self._blocks, equations, used), equations.times_s(used)
        moved = self._arc.placed_again(
            self._values, blocks, t_s, equations.by_orbit, _BURN_SIGMAS_M_S
        )
        self._values = self._values if moved is None else moved
        return moved is not None

    def _weighed(self, equations: _Equations, used: Array) -> Array:
        """Sets each kind's sigma by what a step would leave. Returns which are no blunders."""
        step, used = self._step(equations, used), used.copy()
        left = np.nan_to_num(equations.residuals - equations.partials @ step.correction)
        for kind in np.unique(equations.events.kind[used]):
            own = used & (equations.events.kind == kind)
            scatter = max(robust_sigma(left[own]), ROUNDING[kind] / 2)
            used[own] = np.abs(left[own] - np.median(left[own])) < _GROSS_SIGMAS * scatter
            self._sigmas[kind] = max(rms(left[used & own]), ROUNDING[kind] / math.sqrt(12))
        return used

    def follow(self, until_s: float, name: str) -> EventFit:
        arc, first_s = self._arc, self._arc.events.t_s[0]
        is_last, is_placing, turn = until_s >= arc.events.t_s[-1], False, 0
        for _ in range(_ROUNDS * 5):
            equations = self._equations(until_s)
            used = np.isfinite(equations.residuals)
            if used.mean() < 0.5 or turn > _ROUNDS:
                break
            # A burn is looked for before the weights give way to it, and one at a time.
            if not is_placing and self._takes_on_a_burn(equations, used):
                is_placing, turn = True, 0
                continue
            if not is_placing:
                used = self._weighed(equations, used)
            step = self._step(equations, used)
            if is_placing and (step.size < _SMALL_GROWING or turn > _ROUNDS / 2):
                if is_placing := self._moves_the_last_burn(equations, used):
                    turn = 0
                    continue
            elif is_last and step.size < _SMALL_SETTLING:
                found = self._values, step, self._iterations, equations.trajectory
                return EventFit(arc, *found, equations.by_orbit, equations.residuals, used, name)
            elif not is_last and step.size < _SMALL_GROWING:
                self._values = self._values + step.correction
                return self.follow(first_s + _GROWTH * (until_s - first_s), name)
            self._values, turn = self._values + step.correction, turn + 1
        raise NoSolutionError(
            f"the fit to {name} does not converge. Check the project's inclination and forces."
        )


def _suspected(record: OrbitNumbers) -> str:
    """What may have kept a fit from converging."""
    steps_s = np.diff(record.periods_s)
    row = int(np.argmax(np.abs(steps_s)))
    if abs(steps_s[row]) > _GROSS_SIGMAS * max(robust_sigma(steps_s), 1.0):
        when = (record.epoch + record.t_s[row + 1]).iso("UTC", 0)[:16]
        return (
            f" Its period changes most near {when} UTC, by {steps_s[row]:+.0f} s. If that is a "
            "burn, enter it as a maneuver, or fit a span on one side of it."
        )
    return " A burn in the span may also be unlisted, missed, or listed at the wrong time."


def fit_events(project: Project, record: OrbitNumbers, name: str) -> EventFit:
    if len(record.t_s) < FEWEST_ORBITS:
        raise InputError(
            f"{name} has {len(record.t_s)} orbits in that span, and a fit needs {FEWEST_ORBITS}."
        )
    with progress.stage(f"Fitting {np.ptp(record.t_s) / DAY_S:.0f} days of events"):
        try:
            arc = EventArc(project, record)
            fit = _Filter(arc).follow(arc.events.t_s[0] + _FIRST_ORBITS * arc.period_s, name)
        except NoSolutionError as error:
            raise NoSolutionError(f"{error}{_suspected(record)}") from None
    if fit.rms_of(TIME) > _HOPELESS_S or fit.used.mean() < 0.8:
        left = ", ".join(
            f"{fit.rms_of(k):.3g} {UNITS[k]} in {NAMES[k].lower()}"
            for k in KINDS
            if (arc.events.kind == k).any()
        )
        raise NoSolutionError(
            f"the fit diverges from {name}: it ends with {1 - fit.used.mean():.0%} rejected, and "
            f"residuals of {left}. Fit a shorter span, between large burns."
        )
    return fit
