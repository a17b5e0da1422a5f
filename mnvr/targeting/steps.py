"""One step of the corrector: the cheapest change that meets the goals on their linear model.

It is a linear program. A goal may be missed at a price, so that there is always a step, and one
that cannot be met comes as near as it can.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from dynamics.arrays import Array, cross, unit
from dynamics.errors import NoSolutionError
from mnvr.targeting.problem import TIME, TRANSVERSE, Control, Flight, Problem, sizes_m_s

# What a miss is worth, over the ΔV that a well-placed burn would need for it.
AIM_PRICE, LIMIT_PRICE = 30.0, 300.0
# A size is bounded by its tangents at these angles, which crowd round the present direction.
_FAN = np.array([1e-3, 4e-3, 0.015, 0.04, 0.09, 0.18, 0.35, 0.6, 0.9, 1.2, math.pi / 2, 2.1, 2.6])
_FAN = np.concatenate([[0.0, math.pi], _FAN, -_FAN])
# A limit is kept by what these shares of the orbital speed and of the ΔV would move the quantity.
_SPEED_SHARE, _DV_SHARE, _BAND_SHARE = 3e-7, 1e-4, 1e-3


@dataclass(frozen=True, eq=False)
class Linear:
    """A flight's values, and how each moves with each free control, indexed [row, control]."""

    problem: Problem
    flight: Flight
    slopes: Array

    def _by_row(self, values: list[float]) -> Array:
        return np.repeat(values, [len(reading.values) for reading in self.flight.readings])

    @cached_property
    def units(self) -> Array:
        return self._by_row([self.problem.per_m_s(goal) for goal in self.problem.goals])

    @cached_property
    def aims(self) -> Array:
        return self._by_row([math.nan if g.aim is None else g.aim for g in self.problem.goals])

    @cached_property
    def margins(self) -> Array:
        """Enough for the noise of a propagation, which grows with what the burns have done."""
        goals, free = self.problem.goals, self.problem.free
        dv_m_s = (self.flight.controls * [1.0, 1.0, 1.0, 0.0])[free]
        noise = _SPEED_SHARE * self.problem.speed_m_s * self.units
        widths = self._by_row([goal.high - goal.low for goal in goals])
        is_band = self._by_row([goal.stop_s is not None for goal in goals]) & np.isfinite(widths)
        margins = noise + _DV_SHARE * np.abs(self.slopes) @ np.abs(dv_m_s)
        margins = np.where(is_band, np.maximum(margins, _BAND_SHARE * widths), margins)
        return np.asarray(np.minimum(margins, 0.05 * widths))

    @cached_property
    def precisions(self) -> Array:
        return self._by_row([g.precision for g in self.problem.goals])

    def limits(self, share: float = 1.0) -> tuple[Array, Array]:
        """With this share of the margins."""
        goals = self.problem.goals
        side = np.concatenate([reading.side for reading in self.flight.readings])
        low = np.where(side <= 0, self._by_row([g.low + g.noise for g in goals]), -np.inf)
        high = np.where(side >= 0, self._by_row([g.high - g.noise for g in goals]), np.inf)
        return low + share * self.margins, high - share * self.margins

    def miss_m_s(self, controls: Array, values: Array) -> float:
        """The price of what is beyond a limit or a bound, or off an aim by over its precision."""
        (low, high), sizes = self.limits(0.25), sizes_m_s(controls)
        beyond = np.nansum(np.maximum(np.maximum(low - values, values - high), 0.0) / self.units)
        for control, size in zip(self.problem.controls, sizes, strict=True):
            beyond += max((control.least_m_s - size) * (size > 0), 0.0)
        off = np.maximum(np.abs(values - self.aims) - self.precisions, 0.0)
        return float(LIMIT_PRICE * beyond + AIM_PRICE * np.nansum(off / self.units))

    def merit(self, controls: Array, values: Array) -> float:
        return float(sizes_m_s(controls).sum()) + self.miss_m_s(controls, values)

    @property
    def least_change_m_s(self) -> float:
        """What the goal that is furthest off would need, were it the only one."""
        (low, high), values = self.limits(), self.flight.values
        off = np.fmax(np.abs(values - self.aims), np.maximum(low - values, values - high))
        best = np.abs(self.slopes[:, np.nonzero(self.problem.free)[1] != TIME]).max(axis=1)
        needed_m_s = np.nanmax(np.append(off / np.maximum(best, self.units / LIMIT_PRICE), 1e-4))
        return float(min(needed_m_s, 0.02 * self.problem.speed_m_s))

    @property
    def is_square(self) -> bool:
        """With an aim for each free control and no bounds, there is nothing to choose."""
        problem = self.problem
        is_bounded = problem.free[:, TIME].any() or any(
            control != Control(control.parts) for control in problem.controls
        )
        is_aimed = not np.isnan(self.aims).any()
        return is_aimed and not is_bounded and len(self.aims) == problem.free.sum()


@dataclass(frozen=True)
class Step:
    controls: Array
    # By the linear model: the values there, and what easing each row would save, for each m/s.
    values: Array
    prices: Array


def cheapest_step(
    linear: Linear, flight: Flight, reach_m_s: float, reach_rad: float, *, is_least: bool = True
) -> Step:
    """From a flight near the model's own. Unless ``is_least``, it is the smallest change."""
    problem, free, now = linear.problem, linear.problem.free, flight.controls
    if linear.is_square:
        controls = now.copy()
        controls[free] += (change := np.linalg.lstsq(linear.slopes, linear.aims - flight.values)[0])
        if np.abs(change).max() < reach_m_s:
            return Step(controls, flight.values + linear.slopes @ change, np.ones(len(change)))
    (burns, parts), count = np.nonzero(free), int(free.sum())
    rates = problem.turn_rates_rad_s(flight)
    scale_m_s = max(flight.total_m_s, min(reach_m_s, 1.0), 1e-4)
    # The columns: each control's change, in radians or in the scale; then sizes, and misses.
    per_column = np.where(parts == TIME, 1 / rates[burns], scale_m_s)
    is_read = ~np.isnan(flight.values)
    values, units = flight.values[is_read], linear.units[is_read]
    width = count + 3 * len(now) + 2 * len(values)
    cost, bounds = np.zeros(width), np.tile([0.0, np.inf], (width, 1))
    low, high = _bounds(problem, flight, reach_m_s, reach_rad / rates)
    bounds[:count] = np.column_stack([(low - now)[free], (high - now)[free]]) / per_column[:, None]
    blocks: list[tuple[Array, Array]] = []

    def below(limit: Array, *terms: tuple[Array | slice | int, Array | float]) -> None:
        block = np.zeros((len(limit), width))
        for columns, weights in terms:
            if isinstance(columns, np.ndarray):
                block[np.arange(len(limit)), columns] = weights
            else:
                block[:, columns] = weights
        blocks.append((block[np.isfinite(limit)], limit[np.isfinite(limit)]))

    changes, misses = np.s_[:count], count + 3 * len(now) + np.arange(len(values))
    slopes = linear.slopes[is_read] * per_column / (units[:, None] * scale_m_s)
    lowest, highest, aims = (part[is_read] for part in (*linear.limits(), linear.aims))
    for sign, limit, miss in (
        (1.0, highest, misses),
        (-1.0, lowest, misses),
        (1.0, aims, misses + len(values)),
        (-1.0, aims, misses + len(values)),
    ):
        below(sign * (limit - values) / (units * scale_m_s), (changes, sign * slopes), (miss, -1.0))
    owners = np.concatenate([np.flatnonzero(np.isfinite(a)) for a in (highest, lowest, aims, aims)])
    cost[misses], cost[misses + len(values)] = LIMIT_PRICE, AIM_PRICE
    for j, control in enumerate(problem.controls):
        size, flat, moving = count + 3 * j + np.arange(3)
        dv = now[j, :TIME] / scale_m_s
        own = np.array([(burns == j) & (parts == part) for part in range(4)], dtype=float)
        axes = _axes(dv, free[j, :TIME])
        along, across, up = axes @ own[:TIME]
        length = float(np.linalg.norm(dv))
        cosine, sine = np.cos(_FAN), np.sin(_FAN)
        in_plane = np.outer(cosine, along) + np.outer(sine, across)
        below(-cosine * length * is_least, (changes, in_plane), (int(flat), -1.0))
        tilted = (changes, np.outer(sine, up)), (int(flat), np.abs(cosine)), (int(size), -1.0)
        below(np.zeros(len(_FAN)), *tilted)
        # Moving a burn by an angle θ is taken to cost θ²/2 of its size; or θ, as a change.
        slope = length * (_FAN if is_least else np.sign(_FAN)) + 1e-6 * np.sign(_FAN)
        turning = (changes, np.outer(slope, own[TIME])), (int(moving), -1.0)
        below(length * _FAN**2 / 2 * is_least, *turning)
        cost[[size, moving]] = 1.0
        most = control.most_m_s / scale_m_s
        if is_least:
            bounds[size, 1] = most
        below(np.array([most - length]), (changes, along))
        if length and control.least_m_s:
            below(np.array([length - 1.001 * control.least_m_s / scale_m_s]), (changes, -along))
    matrix, limits = (np.concatenate(part) for part in zip(*blocks, strict=True))

    def solved() -> scipy.optimize.OptimizeResult:
        found = scipy.optimize.linprog(cost, matrix, limits, bounds=bounds)
        if found.status:
            raise NoSolutionError("the burns' bounds leave no step to take.")
        return found

    found = solved()
    if found.x[misses].sum() > 1e-7 and np.isfinite(aims).any():
        # No limit is broken for the sake of an aim.
        cost[misses + len(values)] = 0.0
        bounds[misses, 1] = solved().x[misses] + 1e-9
        cost[misses + len(values)] = AIM_PRICE
        found = solved()
    controls, prices = now.copy(), np.zeros(len(is_read))
    controls[free] += found.x[changes] * per_column
    controls[:, :TIME] *= np.abs(controls[:, :TIME]) > 1e-7 * scale_m_s
    controls = problem.capped(controls)
    np.add.at(prices, np.flatnonzero(is_read)[owners], -found.ineqlin.marginals[: len(owners)])
    return Step(controls, flight.values + linear.slopes @ (controls - now)[free], prices)


def _axes(dv: Array, free: Array) -> Array:
    """Rows along the ΔV and across it. The second lies among the free parts, where it can."""
    along = unit(dv) if dv.any() else np.eye(3)[TRANSVERSE if free[TRANSVERSE] else free.argmax()]
    other = np.eye(3)[np.argmin(np.abs(along) + 2 * ~free + 4 * (np.abs(along) > 0.9))]
    across = unit(other - along * (other @ along))
    return np.array([along, across, cross(along, across)])


def _bounds(
    problem: Problem, flight: Flight, reach_m_s: float, reach_s: Array
) -> tuple[Array, Array]:
    """The trust region, inside the bounds on the controls."""
    now = flight.controls
    reach = np.column_stack(
        [np.full((len(now), TIME), reach_m_s), np.minimum(reach_s, problem.period_s / 8)]
    )
    least, most = np.full(now.shape, -np.inf), np.full(now.shape, np.inf)
    least[:, TIME], most[:, TIME] = problem.time_bounds_s(flight)
    for j, control in enumerate(problem.controls):
        least[j, TRANSVERSE] = 0.0 if control.is_prograde else -np.inf
        # A burn that is too small may go as far as it must.
        if size_m_s := float(sizes_m_s(now[j])):
            reach[j, :TIME] = max(reach_m_s, 1.1 * (1.002 * control.least_m_s - size_m_s))
    return np.clip(now - reach, least, most), np.clip(now + reach, least, most)
