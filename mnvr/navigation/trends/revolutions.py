"""Burns and drag from an ephemeris: each revolution is compared with one free of drag."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from dynamics import progress
from dynamics.arrays import Array, norm, rotate
from dynamics.bodies.frames import ORIENTATIONS, latitude_longitude, to_rtn
from dynamics.compiled.triples import ZERO
from dynamics.elements.keplerian import Keplerian
from dynamics.elements.mean import to_mean
from dynamics.errors import InputError
from dynamics.forces.gravity import built_in_field
from dynamics.forces.model import ForceModel
from dynamics.integration import events
from dynamics.integration.propagator import Propagation
from dynamics.integration.trajectory import OrbitPath, Trajectory
from mnvr.flight.mean_period import period_gain
from mnvr.navigation.editing import robust_sigma
from mnvr.navigation.trends.history import FoundBurn, History, Nodes

_ACCURACY_M = 0.1
_DEGREES = (0, 2, 4, 8, 10, 12, 16, 20, 30, 40, 50, 60, 70, 80, 95, 120, 150, 200)
# The mean period is costly, so it is taken this often and followed by the ΔV between.
_MEAN_PERIODS = 12


def _without_drag(model: ForceModel) -> ForceModel:
    return replace(model, atmosphere=None, impulses=(), mean_rtn_m_s2=ZERO, once_per_orbit=None)


def closest_forces(
    path: OrbitPath, mass_kg: float, on_rows: Callable[[Array], Array]
) -> ForceModel:
    """The usual variant of the path's model that best follows its first revolutions."""
    model, start_s = path.model, path.span_s[0]
    revolution_s = float(Keplerian.of(model.gm_km3_s2, path.state(start_s)).period_s)
    edges_s = on_rows(np.arange(start_s, path.span_s[1], revolution_s)[:7])
    states = path.states(edges_s)

    def misfit(forces: ForceModel) -> float:
        revolutions = zip(states, edges_s, edges_s[1:], strict=False)
        ends = [
            Propagation(_without_drag(forces), x, mass_kg, a, _ACCURACY_M).coast_to(b).state
            for x, a, b in revolutions
        ]
        # Drag shows mostly down track and in radius, so the miss across the track tells most.
        miss_km = rotate(to_rtn(states[1:]), np.array(ends)[:, :3] - states[1:, :3])
        return float(np.median(norm(miss_km * [1.0, 0.1, 1.0])))

    if len(edges_s) < 3:
        return model
    whole = built_in_field(model.gravity.name)
    variants: dict[str, list[Any]] = {
        "gravity": [whole.truncated(degree) for degree in _DEGREES if degree <= whole.degree],
        "orientation": [frame for frame in ORIENTATIONS.values() if frame.body == model.body],
        "third_bodies": [model.third_bodies, ()],
        "solar_area_m2": [model.solar_area_m2, 0.0],
    }
    for name, choices in variants.items():
        model = min((replace(model, **{name: choice}) for choice in choices), key=misfit)
    return model


def history_of_path(
    path: OrbitPath,
    span_s: tuple[float, float],
    mass_kg: float,
    smallest_m_s: float,
    on_rows: Callable[[Array], Array] = np.asarray,
) -> History:
    model = path.model
    vacuum = _without_drag(model)
    first = to_mean(model, span_s[0], path.state(span_s[0]))[0]
    revolution_s = float(first.nodal_period_s)
    edges_s = on_rows(np.arange(span_s[0], span_s[1], revolution_s))
    if len(edges_s) < 3:
        raise InputError(
            f"a trend needs two revolutions, and this is "
            f"{(span_s[1] - span_s[0]) / revolution_s:.1f}."
        )
    states = path.states(edges_s)
    changes_s = []
    nodes = list[tuple[float, float]]()

    def propagated(start: int, stop: int, drag_m_s2: float = 0.0) -> Trajectory:
        forces = replace(vacuum, mean_rtn_m_s2=(0.0, -drag_m_s2, 0.0))
        propagation = Propagation(forces, states[start], mass_kg, edges_s[start], _ACCURACY_M)
        return propagation.coast_to(edges_s[stop]).trajectory()

    for revolution in progress.counted(range(len(edges_s) - 1)):
        free = propagated(revolution, revolution + 1)
        changes_s.append(
            _period_change_s(
                model.gm_km3_s2,
                free.state(edges_s[revolution + 1]),
                states[revolution + 1],
                revolution_s,
            )
        )
        node_s = events.nodes(free, True, edges_s[revolution], edges_s[revolution + 1])
        if len(node_s):
            nodes += zip(
                node_s, np.degrees(latitude_longitude(free.fixed_positions(node_s))[1]), strict=True
            )
    change_s = np.array(changes_s)
    gain = period_gain(replace(first, mean_anomaly=0.0))
    revolutions = np.diff(edges_s) / revolution_s
    usual_s = float(np.median(change_s / revolutions)) * revolutions
    is_burn = np.abs(change_s - usual_s) > max(
        smallest_m_s * gain / 2, 8 * robust_sigma(change_s - usual_s)
    )
    burns = []
    for burnt, group in groupby(range(len(revolutions)), is_burn.__getitem__):
        rows = list(group)
        if burnt:
            step_s = float(np.sum(change_s[rows] - usual_s[rows]))
            ends = (rows[0], rows[-1] + 1)
            drag_m_s2 = float(-usual_s[0] / revolutions[0] / gain / revolution_s)
            before, after = (
                propagated(start, stop, drag_m_s2) for start, stop in (ends, ends[::-1])
            )
            burns.append(_burn_between(before, after, step_s))
    period_s = np.append(0.0, np.cumsum(change_s))
    some = np.unique(np.linspace(0, len(revolutions), _MEAN_PERIODS).astype(int))
    offsets_s = to_mean(model, edges_s[some], states[some]).nodal_period_s - period_s[some]
    period_s += np.interp(edges_s, edges_s[some], offsets_s)
    drag_mm_s = np.where(
        is_burn | (model.atmosphere is None), np.nan, -1e3 * change_s / revolutions / gain
    )
    node_s, longitude_deg = np.array(nodes).reshape(-1, 2).T
    numbers = np.cumsum(np.round(np.diff(node_s, prepend=node_s[:1]) / revolution_s))
    kept = tuple(burn for burn in burns if abs(burn.dv_m_s) >= smallest_m_s)
    t_s = (edges_s[1:] + edges_s[:-1]) / 2 - edges_s[0]
    start = float(edges_s[0])
    return History(
        model=replace(model, epoch=model.epoch + start),
        state=states[0],
        t_s=t_s,
        period_s=period_s[1:],
        drag_mm_s=drag_mm_s,
        by_orbit=True,
        burns=tuple(replace(burn, t_s=burn.t_s - start) for burn in kept),
        nodes=Nodes(numbers, node_s - start, longitude_deg),
    )


def _period_change_s(gm_km3_s2: float, expected: Array, found: Array, period_s: float) -> float:
    a_km = [float(Keplerian.of(gm_km3_s2, state).a_km) for state in (expected, found)]
    return period_s * ((a_km[1] / a_km[0]) ** 1.5 - 1)


def _burn_between(before: Trajectory, after: Trajectory, period_change_s: float) -> FoundBurn:
    """The orbit propagated on and the orbit propagated back meet at the burn."""
    t_s = np.arange(*before.span_s, 2.0)
    apart = after.states(t_s) - before.states(t_s)
    at = int(np.argmin(norm(apart[:, :3])))
    dv_m_s = 1e3 * to_rtn(before.state(t_s[at]))[1] @ apart[at, 3:]
    return FoundBurn(float(t_s[at]), float(dv_m_s), period_change_s)
