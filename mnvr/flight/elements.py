"""Mean and osculating elements along a trajectory."""

from dataclasses import dataclass

from dynamics import progress
from dynamics.arrays import Array
from dynamics.bodies.solar_time import mean_solar_time_h
from dynamics.elements.keplerian import Keplerian, conic
from dynamics.elements.mean import MeanElements, osculating, rough_mean, to_mean
from dynamics.forces.model import ForceModel
from dynamics.integration.trajectory import OrbitPath
from dynamics.time.epoch import Epoch


@dataclass(frozen=True)
class ElementHistory:
    epoch: Epoch
    t_s: Array
    osculating: Keplerian
    mean: MeanElements
    node_lmst_h: Array
    notes: tuple[str, ...] = ()


def mean_at(path: OrbitPath, t_s: float) -> MeanElements:
    return to_mean(path.model, t_s, path.states(t_s))[0]


def mean_or_rough(model: ForceModel, t_s: float, state: Array) -> MeanElements:
    """An orbit that is about to meet the surface has no mean elements but J2's."""
    is_falling = conic(model.gm_km3_s2, state)[0] < model.body.polar_radius_km
    return (rough_mean if is_falling else to_mean)(model, t_s, state[None])[0]


def node_lmst_h(path: OrbitPath, t_s: Array | float, mean: MeanElements) -> Array:
    return mean_solar_time_h(path.model.body, path.model.epoch, t_s, mean.node_direction)


def elements_along(path: OrbitPath, t_s: Array, notes: tuple[str, ...] = ()) -> ElementHistory:
    states = path.states(t_s)
    with progress.stage("Converting to mean elements"):
        mean = to_mean(path.model, t_s, states)
    now = osculating(path.model, t_s, states)
    return ElementHistory(path.model.epoch, t_s, now, mean, node_lmst_h(path, t_s, mean), notes)
