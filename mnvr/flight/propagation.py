"""Propagate maneuvers: find each burn's place on the orbit so far, size it, and go on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dynamics import progress
from dynamics.bodies.frames import to_rtn
from dynamics.compiled.triples import Triple, as_matrix, as_triple
from dynamics.elements.keplerian import Keplerian
from dynamics.errors import InputError, NoSolutionError
from dynamics.forces.thrust import STANDARD_GRAVITY_M_S2, Engine, FiniteBurn
from dynamics.integration.propagator import Propagation, as_far_as_it_goes
from dynamics.integration.trajectory import Trajectory
from mnvr.flight.elements import mean_at
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.mean_period import period_gain
from mnvr.flight.orbiter import Orbiter
from mnvr.flight.placement import LOOK_AHEAD, centre_of, start_in_view_s
from mnvr.runtime import limits

_PERIOD_TOLERANCE_S = 1e-4
# An OPM's impulsive maneuver is propagated as a burn of this length.
_IMPULSE_S = 1e-3


@dataclass(frozen=True)
class Propagated:
    """A trajectory whose burns are the maneuvers', one for one."""

    trajectory: Trajectory
    maneuvers: tuple[Maneuver, ...]

    @property
    def places_s(self) -> list[float]:
        """When each maneuver's place came round."""
        pairs = zip(self.maneuvers, self.trajectory.burns, strict=True)
        return [burn.start_s + burn.duration_s / 2 - maneuver.shift_s for maneuver, burn in pairs]

    def extended(self, until_s: float, accuracy_m: float) -> Trajectory:
        """The trajectory, coasting on if it ends too soon."""
        return _coasted(self.trajectory, until_s, accuracy_m)


def _coasted(trajectory: Trajectory, until_s: float, accuracy_m: float) -> Trajectory:
    if until_s <= (end_s := trajectory.span_s[1]):
        return trajectory
    return Propagation.resuming(trajectory, end_s, accuracy_m).coast_to(until_s).trajectory()


def as_flown(maneuver: Maneuver, burn: FiniteBurn) -> Maneuver:
    """With the size and the direction that its burn had."""
    inertial_m_s = burn.axes and as_triple(np.array(burn.dv_rtn_m_s) @ burn.axes)
    return replace(
        maneuver, dv_rtn_m_s=burn.dv_rtn_m_s, attitude=burn.attitude, dv_eme2000_m_s=inertial_m_s
    )


def period_of(propagation: Propagation) -> float:
    orbit = Keplerian.of(propagation.model.gm_km3_s2, propagation.state)
    if not orbit.a_km > 0:
        when = propagation.model.epoch + propagation.t_s
        raise NoSolutionError(f"by {when} the burns have put the orbiter on an escape path.")
    return float(orbit.period_s)


def propagate_maneuvers(
    orbiter: Orbiter,
    maneuvers: Sequence[Maneuver],
    until_s: float,
    near_s: Sequence[float] = (),
    begun: Propagated | None = None,
) -> Propagated:
    """Through each, and on to ``until_s``. ``near_s`` holds each burn to its revolution.

    ``begun`` is a propagation of the first few alone, which is then not repeated.
    """
    done = len(begun.maneuvers) if begun else 0
    if not maneuvers:
        return Propagated(orbiter.coast(until_s), ())
    if begun and done == len(maneuvers):
        return replace(begun, trajectory=begun.extended(until_s, orbiter.accuracy_m))
    end_s = max(until_s, maneuvers[-1].after_s, 1.0)
    limits.check_span(end_s)
    propagation, coast = orbiter.propagation(), None
    if begun and done:
        coast = begun.trajectory
        propagation = Propagation.resuming(coast, coast.burns[-1].stop_s, orbiter.accuracy_m)
    for index, maneuver in enumerate(maneuvers[done:], done):
        with progress.stage("", propagation.t_s / end_s, maneuver.after_s / end_s):
            near = near_s[index] if near_s else None
            propagation, coast = add_burn(orbiter, propagation, maneuver, near, coast), None
    if until_s > propagation.t_s:
        with progress.stage("", propagation.t_s / end_s, 1.0):
            propagation.coast_to(until_s)
    return Propagated(propagation.trajectory(), tuple(maneuvers))


def add_burn(
    orbiter: Orbiter,
    propagation: Propagation,
    maneuver: Maneuver,
    near_s: float | None = None,
    coast: Trajectory | None = None,
) -> Propagation:
    """The propagation, gone on through the maneuver's burn. ``coast`` is how it would go on."""
    free_s, period_s, mass_kg = propagation.t_s, period_of(propagation), propagation.mass_kg
    from_s, waits = max(maneuver.after_s, free_s), maneuver.at != "time"
    if not waits and maneuver.after_s + maneuver.shift_s < free_s - 1e-6:
        raise InputError(
            f'maneuver "{maneuver.name}" ignites at {orbiter.epoch + maneuver.after_s}, before '
            f"the burn ahead of it ends, at {orbiter.epoch + free_s}."
        )
    held_s = max(from_s, near_s - period_s / 2) if waits and near_s is not None else from_s
    ahead_s = held_s - from_s + LOOK_AHEAD * period_s * (waits + bool(maneuver.in_view_of))
    ahead_s += max(maneuver.shift_s, 0.0)
    ahead_s += maneuver.from_file.duration_s if maneuver.from_file else 0.0

    def coasted() -> Trajectory:
        if coast:
            return _coasted(coast, from_s + ahead_s, orbiter.accuracy_m)
        if free_s == 0 and propagation.model is orbiter.model:
            return orbiter.coast(from_s + ahead_s)
        return propagation.coast_to(from_s + ahead_s).trajectory()

    # The burn may be the very one that keeps the orbiter off the ground.
    path, impact = as_far_as_it_goes(coasted)
    try:
        place_s = centre_of(maneuver, path, from_s, period_s) if waits else maneuver.after_s
        if waits and place_s < held_s:
            place_s = centre_of(maneuver, path, held_s, period_s)
        path.state(max(place_s + maneuver.shift_s, free_s))
    except (InputError, NoSolutionError) as error:
        raise impact or error from None

    def through(dv: Triple) -> Propagation:
        engine = _engine(orbiter, maneuver, mass_kg, math.hypot(*dv))
        duration_s = engine.duration_s(mass_kg, math.hypot(*dv))
        if waits and duration_s > period_s:
            raise NoSolutionError(
                f'maneuver "{maneuver.name}" would burn for {duration_s / 60:,.0f} minutes, more '
                f"than a revolution, so it cannot be centred on its {maneuver.at}. "
                'Use at = "time".'
            )
        # A place so close that the burn would start too soon is met a little off centre.
        start_s = max(place_s + maneuver.shift_s - duration_s / 2 * waits, free_s)
        limits.check_span(start_s + duration_s)
        if duration_s:
            from_now = replace(maneuver, after_s=max(maneuver.after_s, free_s))
            start_s = start_in_view_s(from_now, path, start_s, duration_s, period_s)
        burn = FiniteBurn(start_s, duration_s, dv, engine, maneuver.attitude)
        ignited = Propagation.resuming(path, start_s, orbiter.accuracy_m)
        return ignited.through(_pointed(burn, maneuver, path, orbiter.accuracy_m))

    if maneuver.mean_period_s is None:
        assert maneuver.dv_rtn_m_s is not None
        return through(maneuver.dv_rtn_m_s)
    mean = mean_at(path, place_s)
    dv_m_s, gain = 0.0, period_gain(mean)
    for _ in range(20):
        # In energy the burn is nearly linear, even where the period changes by much.
        dv_m_s += (
            1.5 * mean.period_s / gain * (1 - (mean.period_s / maneuver.mean_period_s) ** (2 / 3))
        )
        after = through((0.0, float(dv_m_s), 0.0))
        period_of(after)
        mean = mean_at(after.trajectory(), after.t_s)
        gain = period_gain(mean)
        if abs(mean.period_s - maneuver.mean_period_s) < _PERIOD_TOLERANCE_S:
            return after
    raise NoSolutionError(
        f'maneuver "{maneuver.name}" did not converge on a mean period of '
        f"{maneuver.mean_period_s:g} s."
    )


def _engine(orbiter: Orbiter, maneuver: Maneuver, mass_kg: float, dv_m_s: float) -> Engine:
    """The spacecraft's engine; or for an OPM's burn, the one that its duration and fuel imply."""
    given = maneuver.from_file
    if given is None or dv_m_s == 0:
        return orbiter.engine
    if given.fuel_kg >= mass_kg:
        raise InputError(f'maneuver "{maneuver.name}" uses more than the spacecraft\'s whole mass.')
    fuel_kg = given.fuel_kg or orbiter.engine.fuel_kg(mass_kg, dv_m_s)
    exhaust_m_s = -dv_m_s / math.log1p(-fuel_kg / mass_kg)
    thrust_n = fuel_kg * exhaust_m_s / max(given.duration_s, _IMPULSE_S)
    return Engine(thrust_n, exhaust_m_s / STANDARD_GRAVITY_M_S2)


def _pointed(
    burn: FiniteBurn, maneuver: Maneuver, coast: Trajectory, accuracy_m: float
) -> FiniteBurn:
    """With its ΔV in RTN at its centre, if that is given in EME2000 or as an impulse."""
    dv_m_s, centre_s = maneuver.dv_eme2000_m_s, burn.start_s + burn.duration_s / 2
    if dv_m_s is None and maneuver.from_file and not maneuver.from_file.duration_s:
        # An impulse has no time to turn, though it may turn the orbit's own axes by much.
        dv_m_s = as_triple(burn.dv_rtn_m_s @ coast.burn_axes(burn, np.array([burn.start_s]))[0])
    if dv_m_s is None:
        return burn
    axes = to_rtn(_coasted(coast, centre_s, accuracy_m).state(centre_s))
    return replace(
        burn, dv_rtn_m_s=as_triple(axes @ dv_m_s), attitude="inertial", axes=as_matrix(axes)
    )
