"""Propagate a state forwards or backwards, through coasts, burns and desaturations."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from dynamics import progress
from dynamics.arrays import TAU, Array, norm, rotate
from dynamics.bodies.frames import to_rtn
from dynamics.compiled.triples import Matrix, as_matrix, as_triple
from dynamics.elements.keplerian import conic
from dynamics.errors import ImpactError, InputError
from dynamics.forces.acceleration import Vehicle
from dynamics.forces.model import ForceModel
from dynamics.forces.shells import Shell, may_pay, shells_for, stack_of
from dynamics.forces.tables import ForceTables, tabulate
from dynamics.forces.thrust import ATTITUDES, FiniteBurn
from dynamics.integration import multistep, runge_kutta
from dynamics.integration.step_size import DEFAULT_ACCURACY_M, choose_step_s
from dynamics.integration.trajectory import STENCIL, Arc, Trajectory

# Beyond this many nodes (64 MB), a propagation keeps checkpoints alone.
NODES_KEPT = 1_400_000
# Work between checks for cancellation: at most this many steps, or coefficients summed.
_CHUNK_STEPS, _CHUNK_TERMS = 8192, 2e8
_CHUNK_STEPS_WITH_DRAG = 128
# The step shrinks towards the ground; once it is this short, the orbiter has arrived.
_SHORTEST_STEP_S = 0.01
# Steps in a revolution, and then nodes between samples, from which the shells are chosen.
_SCOUTING_STEPS, _RADII_APART = 12, 7
_STEPS_PER_CHOICE, _FEWEST_NODES = 4000, 500


class Propagation:
    """A trajectory under construction: coast, burn, go back, and take what has been propagated."""

    def __init__(
        self,
        model: ForceModel,
        state: Array,
        mass_kg: float,
        t_s: float = 0.0,
        accuracy_m: float = DEFAULT_ACCURACY_M,
    ) -> None:
        self.model, self.accuracy_m = model, accuracy_m
        self.t_s = float(t_s)
        self.state = np.array(state, float)
        self.mass_kg = float(mass_kg)
        self._arcs: list[Arc] = []
        self._burns: list[FiniteBurn] = []
        self._node_count = 0

    @classmethod
    def resuming(
        cls, trajectory: Trajectory, t_s: float, accuracy_m: float = DEFAULT_ACCURACY_M
    ) -> "Propagation":
        """A propagation that shares a forward trajectory up to a time, then goes its own way."""
        last = trajectory.arc_at(t_s)
        state, mass_kg = last.restart_state(t_s), float(last.mass_kg(t_s))
        propagation = cls(trajectory.model, state, mass_kg, t_s, accuracy_m)
        propagation._arcs = [
            *trajectory.arcs[: trajectory.arcs.index(last)],
            replace(last, stop_s=t_s),
        ]
        propagation._burns = [burn for burn in trajectory.burns if burn.stop_s <= t_s]
        return propagation

    def trajectory(self) -> Trajectory:
        if not self._arcs:
            self._coast_leg(_Coast(self.model, self.accuracy_m, self.t_s, self.t_s), self.t_s)
        return Trajectory(self.model, self._arcs, self._burns)

    def coast_to(self, stop_s: float) -> "Propagation":
        """Coast, with the desaturations that fall after the earlier end and up to the later one."""
        if stop_s == self.t_s:
            return self
        backwards, (low, high) = bool(stop_s < self.t_s), sorted((self.t_s, stop_s))
        coast = _Coast(self.model, self.accuracy_m, self.t_s, stop_s)
        due = [impulse for impulse in self.model.impulses if low < impulse.t_s <= high]
        for impulse in sorted(due, key=lambda impulse: impulse.t_s, reverse=backwards):
            if impulse.t_s != self.t_s:
                self._coast_leg(coast, impulse.t_s)
            self.kick(np.array(impulse.dv_rtn_m_s) * (-1 if backwards else 1))
        if stop_s != self.t_s:
            self._coast_leg(coast, float(stop_s))
        return self

    def through(self, burn: FiniteBurn, backwards: bool = False) -> "Propagation":
        """Coast to a burn and propagate it; backwards, from its cutoff to its ignition."""
        near_s, far_s = (burn.stop_s, burn.start_s) if backwards else (burn.start_s, burn.stop_s)
        self.coast_to(near_s)
        if burn.attitude == "inertial" and not burn.axes:
            burn = replace(burn, axes=self._centre_axes(burn, backwards))
        self._burns.append(burn)
        size = math.hypot(*burn.dv_rtn_m_s)
        if far_s == near_s or size == 0:
            return self
        held = np.array(burn.dv_rtn_m_s) @ burn.axes if burn.axes else burn.dv_rtn_m_s
        thrust_kn = as_triple(held, 1e-3 * burn.engine.thrust_n / size)
        attitude = ATTITUDES.index(burn.attitude)
        vehicle = Vehicle(near_s, self.mass_kg, burn.engine.flow_kg_s, thrust_kn, attitude)
        self._burn_leg(vehicle, far_s)
        for impulse in self.model.impulses:
            if burn.start_s < impulse.t_s <= burn.stop_s:
                self.kick(np.array(impulse.dv_rtn_m_s) * (-1 if backwards else 1))
        return self

    def _centre_axes(self, burn: FiniteBurn, backwards: bool) -> Matrix:
        """Backwards, the coast into the burn depends on the axes, so they are iterated."""
        axes = as_matrix(to_rtn(self.state))
        for _ in range(8 if backwards else 1):
            coast = Propagation(self.model, self.state, self.mass_kg, self.t_s, self.accuracy_m)
            if backwards:
                coast.through(replace(burn, axes=axes), backwards)
            axes = as_matrix(to_rtn(coast.coast_to(burn.start_s + burn.duration_s / 2).state))
        return axes

    def kick(self, dv_rtn_m_s: Array) -> None:
        """Change the velocity at once."""
        self.state = self.state + np.append(np.zeros(3), 1e-3 * dv_rtn_m_s @ to_rtn(self.state))

    def _ideal_step_s(self, state: Array) -> float:
        return choose_step_s(self.model, state, self.mass_kg, self.accuracy_m)

    def _chunk_steps(self) -> int:
        return int(np.clip(_CHUNK_TERMS / (self.model.gravity.degree + 1) ** 2, 128, _CHUNK_STEPS))

    def _burn_leg(self, vehicle: Vehicle, stop_s: float) -> None:
        tables, shrink = tabulate(self.model, self.t_s, stop_s), 1.0
        while self.t_s != stop_s:
            left_s = stop_s - self.t_s
            longest_s = self._ideal_step_s(self.state) / 2 * shrink
            needed = max(math.ceil(abs(left_s) / longest_s), STENCIL)
            h, steps = left_s / needed, min(needed, self._chunk_steps() // 16)
            propagated = runge_kutta.integrate(tables, vehicle, self.t_s, self.state, h, steps)
            if propagated is None:
                shrink /= 4
                self._check_step(longest_s)
                continue
            end_s = stop_s if steps == needed else self.t_s + steps * h
            arc = Arc(
                self.t_s, end_s, self.t_s, h, _kept(propagated[:, :6].copy()), tables, vehicle
            )
            self._arcs.append(arc)
            self.t_s = end_s
            self.state = propagated[-1, :6]
            self.mass_kg = float(arc.mass_kg(end_s))
            progress.report(abs(end_s - vehicle.t_s) / abs(stop_s - vehicle.t_s))

    def _coast_leg(self, coast: "_Coast", stop_s: float) -> None:
        step_s = self._ideal_step_s(self.state)
        while True:
            refused = self._run(coast, math.copysign(step_s, stop_s - self.t_s), stop_s)
            if refused:
                step_s /= 4
                self._check_step(step_s)
            elif self.t_s == stop_s:
                return
            else:
                step_s = min(self._ideal_step_s(self.state), 4 * step_s)

    def _run(self, coast: "_Coast", h: float, stop_s: float) -> bool:
        """Coast at one step until the end, or until another suits better. True if refused."""
        vehicle, start_s, tables = Vehicle(self.t_s, self.mass_kg), self.t_s, coast.tables
        coast.look_ahead(vehicle, self.state, h)
        started = multistep.start(_with(tables, coast.shells), vehicle, start_s, self.state, h)
        if started is None:
            return True
        nodes, memory = started
        needed = (stop_s - start_s) / h
        in_atmosphere = abs(h) < self._ideal_step_s(self.state) / 2
        chunk = _CHUNK_STEPS_WITH_DRAG if in_atmosphere else self._chunk_steps()

        def time_at(step: int) -> float:
            return stop_s if step >= needed else start_s + step * h

        done, refused = multistep.START_STEPS, False
        self._arcs.append(Arc(start_s, time_at(done), start_s, h, _kept(nodes), tables, vehicle))
        while done < needed and not refused:
            steps = min(chunk, math.ceil(needed - done))
            take_steps = partial(
                _advance, tables, coast.shells, vehicle, start_s + done * h, memory, h, steps
            )
            nodes, memory = take_steps()
            taken = len(nodes) - 2 * multistep.REACH - 1
            self._node_count += taken
            source = (
                _kept(nodes)
                if self._node_count <= NODES_KEPT
                else partial(_propagated_again, take_steps)
            )
            first_s = start_s + (done - multistep.REACH) * h
            self._arcs.append(
                Arc(time_at(done), time_at(done + taken), first_s, h, source, tables, vehicle)
            )
            done, refused = done + taken, taken < steps
            coast.passed(nodes, h, time_at(done))
            if not 0.55 < abs(h) / self._ideal_step_s(nodes[-1]) < 1.08:
                break
        self.t_s = time_at(done)
        self.state = self._arcs[-1].restart_state(self.t_s)
        return refused

    def _check_step(self, step_s: float) -> None:
        if step_s >= _SHORTEST_STEP_S:
            return
        model, ahead_s = self.model, np.array([0.0, _SHORTEST_STEP_S])
        to_fixed = model.orientation.to_fixed(model.epoch, self.t_s + ahead_s)
        fixed = rotate(to_fixed, self.state[:3] + ahead_s[:, None] * self.state[3:])
        altitude_km, next_km = model.body.planetodetic(fixed)[1]
        sink_km_s = (altitude_km - next_km) / _SHORTEST_STEP_S
        flown = Trajectory(model, self._arcs, self._burns) if self._arcs else None
        if altitude_km > max(5 * abs(sink_km_s), 1e-3):
            raise ImpactError(
                f"the orbit decays and meets the surface of {model.body}: at "
                f"{model.epoch + self.t_s} the atmosphere has stopped it, {altitude_km:.0f} km up.",
                self.t_s,
                flown,
            )
        t_s = self.t_s + (altitude_km / sink_km_s if altitude_km > 1e-3 else 0.0)
        when = (model.epoch + t_s).format("UTC", 0)
        raise ImpactError(f"the orbit meets the surface of {model.body} at {when}.", t_s, flown)


class _Coast:
    """What the legs of one coast share: the tables, the choice of shells, and the progress."""

    def __init__(self, model: ForceModel, accuracy_m: float, start_s: float, stop_s: float) -> None:
        self._model, self._accuracy_m = model, accuracy_m
        self._start_s, self._span_s = start_s, abs(stop_s - start_s)
        self.tables = tabulate(model, start_s, stop_s)
        self.shells: tuple[Shell, ...] = ()
        self._chosen_at_s: float | None = None

    def _choose(self, radii_km: Array, h: float, t_s: float) -> None:
        steps = self._span_s / abs(h)
        self.shells = shells_for(self._model.gravity, self._accuracy_m, radii_km, steps)
        self._chosen_at_s = t_s

    def look_ahead(self, vehicle: Vehicle, state: Array, h: float) -> None:
        """Before there are any nodes, a revolution in the smooth field shows the radii."""
        field = self._model.gravity
        if self._chosen_at_s is not None or not may_pay(field, self._span_s / abs(h)):
            return
        periapsis_km, e = conic(field.gm_km3_s2, state)
        step_s = math.sqrt(periapsis_km**3 / field.gm_km3_s2) * TAU / _SCOUTING_STEPS
        steps = math.ceil(_SCOUTING_STEPS / max(1 - e, 0.25) ** 1.5)
        smooth = self.tables._replace(rough_field=field.smooth.rough.packed, drag_factor=0.0)
        nodes = runge_kutta.integrate(
            smooth, vehicle, vehicle.t_s, state, math.copysign(step_s, h), steps
        )
        if nodes is not None:
            places = np.linspace(0, steps, 20 * steps)
            self._choose(
                np.interp(places, np.arange(steps + 1), norm(nodes[:, :3])), h, vehicle.t_s
            )

    def passed(self, nodes: Array, h: float, t_s: float) -> None:
        progress.report(min(abs(t_s - self._start_s) / self._span_s, 1.0))
        is_due = self._chosen_at_s is None or abs(
            t_s - self._chosen_at_s
        ) > _STEPS_PER_CHOICE * abs(h)
        if is_due and len(nodes) > _FEWEST_NODES:
            self._choose(norm(nodes[::_RADII_APART, :3]), h, t_s)


def _with(tables: ForceTables, shells: tuple[Shell, ...]) -> ForceTables:
    return tables._replace(shells=stack_of(shells))


def _advance(tables: ForceTables, shells: tuple[Shell, ...], *rest: Any) -> tuple[Array, Array]:
    """A checkpoint names its shells and does not hold them, so that they stay under their cap."""
    return multistep.advance(_with(tables, shells), *rest)


def _kept(nodes: Array) -> Callable[[], Array]:
    return lambda: nodes


@lru_cache(maxsize=16)
def _propagated_again(take_steps: Callable[[], tuple[Array, Array]]) -> Array:
    return take_steps()[0]


def as_far_as_it_goes(fly: Callable[[], Trajectory]) -> tuple[Trajectory, ImpactError | None]:
    """The trajectory; or if it meets the surface, what comes before that, and the impact."""
    try:
        return fly(), None
    except ImpactError as impact:
        if impact._flown is None:
            raise
        return impact._flown, impact


def propagate(
    model: ForceModel,
    state: Array,
    mass_kg: float,
    stop_s: float,
    burns: Iterable[FiniteBurn] = (),
    accuracy_m: float = DEFAULT_ACCURACY_M,
) -> Trajectory:
    """From the model's epoch to ``stop_s``, through burns whose times are already known."""
    propagation = Propagation(model, state, mass_kg, 0.0, accuracy_m)
    backwards = bool(stop_s < 0)
    for burn in sorted(burns, key=lambda burn: burn.start_s, reverse=backwards):
        if (burn.stop_s > propagation.t_s) if backwards else (burn.start_s < propagation.t_s):
            raise InputError(f"the burn at {model.epoch + burn.start_s} overlaps what precedes it.")
        propagation.through(burn, backwards)
    if abs(propagation.t_s) < abs(stop_s):
        propagation.coast_to(stop_s)
    return propagation.trajectory()
