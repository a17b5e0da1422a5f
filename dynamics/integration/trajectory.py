"""Trajectories: evenly stepped arcs that can be read at any time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dynamics.arrays import Array, rotate
from dynamics.bodies.frames import to_rtn, to_velocity_axes
from dynamics.compiled.caching import compiled
from dynamics.errors import InputError
from dynamics.forces.acceleration import Vehicle
from dynamics.forces.model import ForceModel
from dynamics.forces.tables import ForceTables
from dynamics.forces.thrust import FiniteBurn
from dynamics.integration import multistep, runge_kutta

STENCIL = 8
_SLACK_S = 1e-5
_DENOMINATORS = np.array(
    [1 / math.prod(j - k for k in range(STENCIL) if k != j) for j in range(STENCIL)]
)


@compiled
def _fill_interpolated(nodes: Array, places: Array, out: Array) -> None:
    for row in range(len(places)):
        first = min(max(int(places[row]) - (STENCIL // 2 - 1), 0), len(nodes) - STENCIL)
        x = places[row] - first
        for j in range(STENCIL):
            weight = _DENOMINATORS[j]
            for k in range(STENCIL):
                weight *= x - k if k != j else 1.0
            for column in range(nodes.shape[1]):
                out[row, column] += weight * nodes[first + j, column]


def interpolate(nodes: Array, places: Array) -> Array:
    """Lagrange's polynomial through the nearest of evenly spaced rows, at fractional rows."""
    out = np.zeros((len(places), nodes.shape[1]))
    _fill_interpolated(np.ascontiguousarray(nodes), places, out)
    return out


@dataclass(frozen=True, eq=False)
class Arc:
    """A smooth stretch. Its nodes may reach beyond it; ``step_s`` is negative backwards.

    On long runs ``nodes`` propagates the arc again from a checkpoint, to save memory.
    """

    start_s: float
    stop_s: float
    first_node_s: float
    step_s: float
    nodes: Callable[[], Array]
    tables: ForceTables
    vehicle: Vehicle

    def states(self, t_s: Array) -> Array:
        return interpolate(self.nodes(), (t_s - self.first_node_s) / self.step_s)

    def mass_kg(self, t_s: ArrayLike) -> Array:
        return self.vehicle.mass_kg - self.vehicle.flow_kg_s * (np.asarray(t_s) - self.vehicle.t_s)

    def restart_state(self, t_s: float) -> Array:
        """The state, without the micrometres a second that would grow to metres if propagated on.

        A short Runge-Kutta run has the field's shortest waves right, and a smooth mean of the
        nodes has the orbit right.
        """
        nodes, h, reach = self.nodes(), self.step_s, multistep.REACH
        place = (t_s - self.first_node_s) / h
        centre = min(max(round(place), 0), len(nodes) - 1)
        state = nodes[centre]
        if not self.vehicle.flow_kg_s and reach <= centre < len(nodes) - reach:
            kept = nodes[centre - reach : centre + reach + 1]
            propagated = self._integrated(centre - reach, kept[0], h, 2 * reach)
            state = propagated[reach] + multistep.WINDOW @ (kept - propagated)
        return self._integrated(centre, state, (place - centre) * h, 1)[1]

    def _integrated(self, node: int, state: Array, h: float, steps: int) -> Array:
        start_s = self.first_node_s + node * self.step_s
        propagated = runge_kutta.integrate(self.tables, self.vehicle, start_s, state, h, steps)
        # It is refused only within a hair of the ground, where the nodes will do.
        return (
            self.states(start_s + h * np.arange(steps + 1))
            if propagated is None
            else propagated[:, :6]
        )


class OrbitPath(ABC):
    """States over a span of time: propagated by mnvr, or read from a file."""

    model: ForceModel

    @property
    @abstractmethod
    def span_s(self) -> tuple[float, float]:
        """The earliest and the latest time."""

    @abstractmethod
    def _states(self, t_s: Array, side: str) -> Array: ...

    def states(self, t_s: ArrayLike, *, before_jump: bool = False) -> Array:
        """Position and velocity, a row for each time. At a jump, it is the state after it."""
        times = np.atleast_1d(np.asarray(t_s, dtype=float))
        first, last = self.span_s
        outside = ~((times >= first - _SLACK_S) & (times <= last + _SLACK_S))
        if outside.any():
            epoch = self.model.epoch
            raise InputError(
                f"{epoch + times[outside][0]} is outside the trajectory, which runs from "
                f"{epoch + first} to {epoch + last}."
            )
        return self._states(times, "left" if before_jump else "right")

    def state(self, t_s: float) -> Array:
        return np.asarray(self.states(t_s)[0])

    def burn_axes(self, burn: FiniteBurn, t_s: Array) -> Array:
        """For each time, the matrix into the axes of a burn's ΔV."""
        if burn.axes:
            return np.broadcast_to(burn.axes, (len(t_s), 3, 3))
        return (to_velocity_axes if burn.attitude == "velocity" else to_rtn)(self.states(t_s))

    def fixed_positions(self, t_s: ArrayLike) -> Array:
        to_fixed = self.model.orientation.to_fixed(self.model.epoch, t_s)
        return rotate(to_fixed, self.states(t_s)[:, :3])


def by_piece(
    edges_s: Array, t_s: Array, side: str, read: Callable[[int, Array], Array], columns: int
) -> Array:
    """Read each time from the piece that holds it, given the edges between the pieces."""
    pieces = np.searchsorted(edges_s, t_s, "left" if side == "left" else "right")
    order = np.argsort(pieces, kind="stable")
    out = np.empty((len(t_s), columns))
    for rows in np.split(order, np.flatnonzero(np.diff(pieces[order])) + 1):
        if len(rows):
            out[rows] = read(int(pieces[rows[0]]), t_s[rows])
    return out


class Trajectory(OrbitPath):
    """What the propagator gave: its arcs and its burns."""

    def __init__(self, model: ForceModel, arcs: Sequence[Arc], burns: Sequence[FiniteBurn]) -> None:
        self.model = model
        self.arcs = tuple(sorted(arcs, key=lambda arc: arc.start_s + arc.stop_s))
        self.burns = tuple(sorted(burns, key=lambda burn: burn.start_s))

    @cached_property
    def _edges_s(self) -> Array:
        return np.array([min(arc.start_s, arc.stop_s) for arc in self.arcs[1:]])

    @property
    def span_s(self) -> tuple[float, float]:
        first, last = self.arcs[0], self.arcs[-1]
        return min(first.start_s, first.stop_s), max(last.start_s, last.stop_s)

    def arc_at(self, t_s: float) -> Arc:
        return self.arcs[int(np.searchsorted(self._edges_s, t_s, "right"))]

    def _states(self, t_s: Array, side: str) -> Array:
        return by_piece(self._edges_s, t_s, side, lambda arc, t: self.arcs[arc].states(t), 6)

    def masses_kg(self, t_s: ArrayLike) -> Array:
        times = np.atleast_1d(np.asarray(t_s, dtype=float))
        return by_piece(
            self._edges_s, times, "right", lambda arc, t: self.arcs[arc].mass_kg(t)[:, None], 1
        )[:, 0]
