"""Burns and drag from the times of an orbit's nodes or apsides.

Against the orbit number, those times are a line that drag bends and each burn kinks. The field's
lumps add a few seconds that repeat with longitude.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy

from dynamics import progress
from dynamics.arrays import TAU, Array
from dynamics.elements.keplerian import Keplerian
from dynamics.elements.mean import to_mean, to_osculating
from dynamics.forces.model import ForceModel
from mnvr.flight.mean_period import period_gain
from mnvr.formats.orbit_numbers import OrbitNumbers, usual
from mnvr.navigation.kinks import Kinked, find_kinks, with_kinks
from mnvr.navigation.trends.history import FoundBurn, Heights, History, Nodes
from mnvr.navigation.trends.period_steps import (
    PeriodSteps,
    period_steps,
    radii_km,
    semi_major_axis_km,
)

# Fewer orbits, timed to the second, cannot tell drag or a burn from the field.
_FEWEST_ORBITS = 60
_ORBITS_PER_KNOT = 250
# A thick atmosphere varies enough to look like a burn as large as this many orbits' drag.
_ORBITS_OF_DRAG = 50
_USUAL_ORDERS, _HIGHEST_ORDER = 4, 100
_ROUNDS = 9
# Assumed where a file does not say.
_POLAR_DEG, _USUAL_PERIAPSIS_KM = 92.0, 300.0
_ECCENTRIC = 0.05
# On a round orbit, a burn that changes the period by less than this share is found as a kink.
_LARGE_BURN = 3e-3
# The search for kinks grows with the square of their number, so a long record is taken in parts.
_ORBITS_AT_ONCE, _OVERLAP = 1500, 100


class _EventFit:
    """A spline for the drag, kinks for the burns, and waves in longitude for the field."""

    def __init__(self, x: Array, y: Array, longitude: Array) -> None:
        self._x, self._y, self._longitude = x, y, longitude
        self._degree = 3 if x[-1] > _ORBITS_PER_KNOT / 2 else 2
        inner = np.linspace(0, x[-1], round(x[-1] / _ORBITS_PER_KNOT) + 2)
        self._knots = np.pad(inner, self._degree, "edge")
        self._spline = scipy.interpolate.BSpline.design_matrix(
            x, self._knots, self._degree
        ).toarray()

    def _smooth(self, orders: list[int]) -> Array:
        angles = np.outer(self._longitude, orders)
        return np.hstack([self._spline, np.cos(angles), np.sin(angles)])

    def curve(self, found: Kinked) -> "scipy.interpolate.BSpline":
        return scipy.interpolate.BSpline(
            self._knots, found.weights[: self._spline.shape[1]], self._degree
        )

    def _maneuvers(self, places: Array) -> list[int]:
        """Near-resonant orders are as strong as the low ones. Each is taken once it stands out."""
        orders = list(range(1, _USUAL_ORDERS + 1))
        every = np.arange(1, _HIGHEST_ORDER + 1)
        waves = np.exp(1j * np.outer(self._longitude, every))
        while len(orders) < len(self._x) // 15:
            left = with_kinks(self._x, self._y, self._smooth(orders), places).residuals
            power = np.abs(left @ waves) ** 2 * ~np.isin(every, orders)
            if power.max() < 12 * left @ left:
                break
            orders.append(int(every[np.argmax(power)]))
        return orders

    def burns(self, smallest_s: float) -> Kinked:
        """The largest first, since small kinks can pass for a slow wave, and the reverse."""
        places, most = np.zeros(0), 1
        for _ in range(_ROUNDS):
            found = find_kinks(
                self._x, self._y, self._smooth(self._maneuvers(places)), smallest_s, most
            )
            places, most = found.places, most + 1 + most // 2
            if len(places) < most // 3:
                break
        smallest_s = max(
            smallest_s, _ORBITS_OF_DRAG * abs(float(np.mean(self.curve(found)(self._x, 2))))
        )
        return find_kinks(self._x, self._y, self._smooth(self._maneuvers(places)), smallest_s, most)


def _likely_orbit(record: OrbitNumbers, model: ForceModel, period_s: float) -> Keplerian:
    """The size from the period; the shape from an apsis's height, or the time between nodes."""
    gm = model.gm_km3_s2
    a_km = float(semi_major_axis_km(gm, period_s))
    tilt = math.radians(usual(record.inclination_deg, _POLAR_DEG))
    if record.event.endswith("apsis"):
        low_km = model.body.equatorial_radius_km + _USUAL_PERIAPSIS_KM
        e = min(abs(1 - usual(radii_km(record, model), min(low_km, a_km)) / a_km), 0.99)
        sine = math.sin(math.radians(usual(record.latitude_deg, 0.0))) / max(math.sin(tilt), 1e-6)
        along = math.asin(min(max(sine, -1.0), 1.0)) + math.pi * (record.event == "apoapsis")
        return Keplerian(gm, a_km, e, tilt, 0.0, along, 0.0)
    halves = (record.opposite_s - record.t_s) % period_s / period_s
    south = math.pi / 2 * (0.5 - usual(halves, 0.5))
    south *= 1 if record.event.startswith("desc") else -1
    orbit = Keplerian(gm, a_km, abs(south), tilt, 0.0, -math.copysign(math.pi / 2, south), 0.0)
    if orbit.e > _ECCENTRIC:
        return orbit
    # Oblateness makes the nodal period differ from Kepler's by seconds: kilometres of height.
    nodal_s = float(to_mean(model, 0.0, to_osculating(model, 0.0, orbit)).nodal_period_s[0])
    return replace(orbit, a_km=a_km * (period_s / nodal_s) ** (2 / 3))


def _state_on(orbit: Keplerian, model: ForceModel) -> Array:
    if orbit.e <= _ECCENTRIC:
        return to_osculating(model, 0.0, orbit)
    to_equator = model.orientation.to_equator(model.epoch, 0.0)[0]
    return np.ravel(orbit.states().reshape(2, 3) @ to_equator)


def _ascending_nodes(record: OrbitNumbers, period_s: float, spin_rad_s: float) -> Nodes:
    record = record.where(np.isfinite(record.longitude_deg))
    if record.event == "ascending node":
        return Nodes(record.numbers, record.t_s, record.longitude_deg)
    if record.event != "descending node":
        return Nodes(np.zeros(0), np.zeros(0), np.zeros(0))
    # The ascending node is half a turn on, less what the planet turns meanwhile.
    later_s = np.nan_to_num(record.opposite_s - record.t_s, nan=period_s / 2)
    longitude_deg = record.longitude_deg + 180.0 - np.degrees(spin_rad_s * later_s)
    return Nodes(record.numbers, record.t_s + later_s, longitude_deg)


def _in_orbit(record: OrbitNumbers) -> tuple[OrbitNumbers, list[str]]:
    """Without an approach before capture, and with orbits that the numbering skips counted."""
    notes = []
    while len(periods_s := record.periods_s) > 2 and periods_s[0] > 3 * periods_s[1]:
        is_far = record.altitude_km[0] > 20 * record.altitude_km[1] and record.event == "periapsis"
        if not (is_far or (np.isnan(record.opposite_s[0]) and np.isfinite(record.opposite_s[1]))):
            break
        notes.append(
            f"Orbit {record.numbers[0]:.0f} is left out: it is the approach, and no orbit."
        )
        record = record.where(np.s_[1:])
    if len(periods_s) > 2:
        ratios = periods_s[1:-1] / [periods_s[:-2], periods_s[2:]]
        is_gap = (np.abs(ratios - ratios[0].round()) < 0.01).all(axis=0) & (ratios[0] > 1.5)
        skipped = np.pad((ratios[0].round() - 1) * is_gap, (2, 1))
        notes += [
            f"Orbits are missing before orbit {number:.0f}, though its number does not show it."
            for number in record.numbers[skipped > 0][:3]
        ]
        record = replace(record, numbers=record.numbers + np.cumsum(skipped))
    return record, notes


def _longitudes(record: OrbitNumbers, model: ForceModel) -> Array:
    """Where the file has none, the body's turning stands in for them."""
    turned = -model.orientation.spin_rad_s * record.t_s
    known = np.radians(record.longitude_deg)
    return turned if np.isnan(known).mean() > 0.1 else np.where(np.isnan(known), turned, known)


def _parts(edges: list[int]) -> Iterator[tuple[slice, slice]]:
    """Between large burns: the rows to fit, and those of them that the fit answers for."""
    for first, last in pairwise(edges):
        count = math.ceil((last - first) / _ORBITS_AT_ONCE)
        for a, b in pairwise(np.linspace(first, last, count + 1).astype(int).tolist()):
            yield slice(max(a - _OVERLAP, first), min(b + _OVERLAP, last) + 1), slice(a, b)


def _of_round(
    record: OrbitNumbers, model: ForceModel, steps: PeriodSteps, smallest_m_s: float
) -> tuple[Array, Array, list[FoundBurn]]:
    """The periods, their decay in an orbit, and the small burns."""
    periods_s, decay_s, burns = record.periods_s, np.full(len(record.t_s) - 1, np.nan), []
    longitude = _longitudes(record, model)
    for rows, own in progress.counted(list(_parts([0, *steps.rows.tolist(), len(periods_s)]))):
        x, t_s = record.numbers[rows] - record.numbers[rows][0], record.t_s[rows]
        if len(x) < _FEWEST_ORBITS:
            continue
        period_s = float(np.median(periods_s[own]))
        # A burn's place is unknown, so it is taken at the mean speed.
        gain = 3e-3 * period_s**2 / (TAU * float(semi_major_axis_km(model.gm_km3_s2, period_s)))
        fit = _EventFit(x, t_s - t_s[0] - period_s * x, longitude[rows])
        curve = fit.curve(found := fit.burns(smallest_m_s * gain))
        kinks = zip(np.interp(found.places, x, t_s).tolist(), found.slopes.tolist(), strict=True)
        first_s, last_s = record.t_s[[own.start, own.stop]]
        burns += [
            FoundBurn(at_s, step / gain, step) for at_s, step in kinks if first_s <= at_s < last_s
        ]
        middles = ((x[1:] + x[:-1]) / 2)[own.start - rows.start : own.stop - rows.start]
        periods_s[own] = (
            period_s + curve(middles, 1) + (middles[:, None] > found.places) @ found.slopes
        )
        decay_s[own] = -curve(middles, 2)
    return periods_s, decay_s, burns


def _of_eccentric(steps: PeriodSteps, gain: float, notes: list[str]) -> Array:
    """The decay of the period, if it can be drag."""
    decay_s, sigma_s = steps.decay_s()
    notes.append(
        "On so eccentric an orbit, a burn's ΔV depends on its place. It is taken at apoapsis if "
        "the periapsis moves, and otherwise at the record's apsis; one that changes the period by "
        f"under {np.median(steps.least_s):.0f} s ({np.median(steps.least_s) / gain:.2f} m/s at "
        "periapsis) is not found."
    )
    grows, shrinks = (np.mean(sign * decay_s > 2 * sigma_s) for sign in (-1, 1))
    if shrinks > max(4 * grows, 0.25) or not np.nanmax(np.abs(decay_s), initial=0.0) > 1e-3:
        notes.append(
            "Such a burn is counted as drag, as are the slow effects of the Sun and the field. So "
            "a thin drag may be wrong by several times its size; mnvr od on this file models all "
            "three."
        )
        return decay_s
    notes.append(
        "This record cannot tell the drag. Between burns its period does not keep falling, so the "
        "drag is less than what desaturations, the Sun and the field do."
    )
    return np.nan * decay_s


def history_of_events(record: OrbitNumbers, model: ForceModel, smallest_m_s: float) -> History:
    record, notes = _in_orbit(record)
    record = record.timed_from(record.epoch + float(record.t_s[0]))
    model, periods_s = replace(model, epoch=record.epoch), record.periods_s
    period_s, t_s = float(np.median(periods_s)), (record.t_s[1:] + record.t_s[:-1]) / 2
    nodes = _ascending_nodes(record, period_s, model.orientation.spin_rad_s)
    if (count := len(record.t_s)) < _FEWEST_ORBITS:
        notes.append(f"{count} orbits give the period alone: burns and drag need {_FEWEST_ORBITS}.")
        return History(model, None, t_s, periods_s, np.nan * t_s, False, (), nodes, tuple(notes))
    orbit = _likely_orbit(record, model, period_s)
    # Drag acts at periapsis.
    gain, is_eccentric = period_gain(orbit), bool(orbit.e > _ECCENTRIC)
    least_s = smallest_m_s * gain if is_eccentric else _LARGE_BURN * period_s
    steps = period_steps(record, model, _longitudes(record, model), is_eccentric, least_s)
    notes.append("Drag is a smooth curve here, as event times cannot show one orbit's own.")
    notes.append(
        "A burn in the record's first or last three orbits may be missed, and then upsets the "
        "period and the drag there. mnvr od on this file sees nearer to its ends."
    )
    if is_eccentric:
        decay_s, small = _of_eccentric(steps, gain, notes), list[FoundBurn]()
        if np.isnan(record.altitude_km).all() or not record.event.endswith("apsis"):
            notes.append(
                "The record lacks the periapsis's height, so each ΔV and the drag are rough."
            )
    else:
        periods_s, decay_s, small = _of_round(record, model, steps, smallest_m_s)
    drag_mm_s = 1e3 * decay_s / (gain * (periods_s / period_s) ** (5 / 3))
    burns = tuple(sorted([*steps.burns, *small], key=lambda burn: burn.t_s))
    history = History(
        model,
        _state_on(orbit, model),
        t_s,
        periods_s,
        drag_mm_s if model.atmosphere else np.nan * t_s,
        False,
        burns,
        nodes,
        tuple(notes),
    )
    return _by_height(history, record, orbit) if is_eccentric else history


def _by_height(history: History, record: OrbitNumbers, orbit: Keplerian) -> History:
    """The drag that a model gives changes tenfold with some 20 km of periapsis."""
    heights_km = record.altitude_km[:-1]
    if record.event != "periapsis" or not np.ptp(heights_km) > 1.0:
        return history
    levels_km = np.linspace(heights_km.min(), heights_km.max(), 5)
    raised = (replace(orbit, e=orbit.e - (km - usual(heights_km)) / orbit.a_km) for km in levels_km)
    states = np.array([_state_on(one, history.model) for one in raised])
    return replace(history, heights=Heights(heights_km, levels_km, states))
