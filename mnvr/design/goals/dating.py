"""Which opportunities to use for goals, and where on the orbit: an integer program on the sketch.

A burn of some size at each place in each slot is a column. A goal that the orbiter's timing can
meet asks for a delay, give or take whole orbits. Any other is linear in the burns.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dynamics.arrays import TAU, Array, wrap
from mnvr.design.integer_program import IntegerProgram
from mnvr.flight.maneuver import Maneuver
from mnvr.targeting.problem import (
    ANGLE_PLACES,
    NORMAL,
    PARTS,
    RADIAL,
    TIME,
    TRANSVERSE,
    Control,
    Problem,
)
from mnvr.targeting.sampling import Samples, is_long, samples_of, worst_of_reference
from mnvr.targeting.sketch import Sketch, Trials
from mnvr.targeting.steps import LIMIT_PRICE

PLACES = 12
# Between the transverse and the normal, a burn may point at these shares of a right angle.
_SLANTS = 0.25, 0.5, 0.75
_NUDGE_M_S, _DELAYS = 1e-4, 720
# A quantity follows the timing if that can move it by this share of its scale.
_TIMED_SHARE = 0.02
# Each burn costs this much more, in m/s and as a share of the whole, so that none is idle.
_FOR_A_BURN_M_S, _FOR_A_BURN = 2e-4, 2e-3
_ROWS_AT_ONCE, _MOST_ROUNDS, _GAP, _MOST_NODES = 12, 8, 0.01, 200


@dataclass(frozen=True)
class Allowance:
    """What the rules allow of the burns on the opportunities."""

    count: int
    size: Control
    spacing_s: float
    # Whether the place on the orbit is mnvr's to choose.
    is_place_free: bool


def delays_that_serve(samples: Samples) -> Array | None:
    """Rows of the least and the most radians ahead; None if timing does not decide the goal."""
    goal, sketch = samples.goal, samples.sketch
    if goal.quantity.is_mean or is_long(goal, sketch.problem.period_s):
        return None
    ahead = TAU * (np.arange(_DELAYS + 1) / _DELAYS - 0.5)
    values = samples.values(
        sketch.fly(sketch.anchor.controls.repeat(len(ahead), 0)), ahead[:, None]
    )
    spread = np.ptp(values, axis=0).max()
    if spread < _TIMED_SHARE * goal.quantity.scale(sketch.problem.orbiter.mean):
        return None
    if goal.aim is not None:
        before, after = values[:-1, 0] - goal.aim, values[1:, 0] - goal.aim
        at = np.flatnonzero((before * after <= 0) & (np.abs(after - before) < spread / 4))
        if len(at):
            roots = ahead[at] + TAU / _DELAYS * before[at] / (before[at] - after[at] + 1e-300)
            return np.column_stack([roots, roots])
    is_met = np.pad(goal.beyond(values).max(axis=1) <= 0, 1)
    edges = np.flatnonzero(np.diff(is_met)).reshape(-1, 2)
    return ahead[edges - np.array([0, 1])] if len(edges) else None


def needs_of(problem: Problem, sketch: Sketch) -> set[str]:
    """What the burns must change of the orbit, beyond its timing."""
    samples = (samples_of(goal, sketch) for goal in problem.goals)
    return {own.goal.quantity.needs for own in samples if delays_that_serve(own) is None}


@dataclass(frozen=True)
class _Columns:
    """Each is a direction in RTN at a place. ``slots`` and ``shifts_s`` are for each place."""

    slots: Array
    shifts_s: Array
    directions: Array
    # For each place, a trial with no burn there, and then one for each free part.
    trials: Trials
    parts: list[int]

    @staticmethod
    def of(sketch: Sketch, parts: list[int], is_prograde: bool) -> "_Columns":
        problem = sketch.problem
        counts = [PLACES if problem.maneuvers[n].at in ANGLE_PLACES else 1 for n in problem.open]
        slots = np.repeat(np.arange(len(counts)), counts)
        shifts_s = np.concatenate([np.arange(n) / PLACES * problem.period_s for n in counts])
        controls, places = (
            np.zeros((len(slots), 1 + len(parts), *problem.free.shape)),
            np.arange(len(slots)),
        )
        controls[places, :, slots, TIME] = shifts_s[:, None]
        for k, part in enumerate(parts, 1):
            controls[places, k, slots, part] = _NUDGE_M_S
        trials = sketch.fly(controls.reshape(-1, *problem.free.shape))
        directions = [sign * np.eye(3)[part] for part in parts for sign in (1, -1)]
        if NORMAL in parts:
            turns = [TAU * (quarter + share) / 4 for quarter in range(4) for share in _SLANTS]
            directions += [np.array([0, math.cos(turn), math.sin(turn)]) for turn in turns]
        allowed = [way for way in directions if way[TRANSVERSE] >= 0 or not is_prograde]
        return _Columns(slots, shifts_s, np.array(allowed), trials, parts)

    def slopes(self, values: Array, cycle: float | None) -> Array:
        """From each trial's values to each column's slopes, indexed [sample, column]."""
        by_place = values.reshape(len(self.slots), 1 + len(self.parts), -1)
        changes = by_place[:, 1:] - by_place[:, :1]
        by_part = (wrap(changes, cycle) if cycle else changes) / _NUDGE_M_S
        by_way = np.einsum("pks,dk->spd", by_part, self.directions[:, self.parts])
        return np.nan_to_num(by_way.reshape(len(by_way), -1))


def chosen(sketch: Sketch, pairs: Sequence[int], allowance: Allowance, parts: list[int]) -> Array:
    """The cheapest controls by the linear model, zero for each slot that is not used.

    ``pairs`` numbers each slot's opportunity. If no burns meet the goals, these come nearest.
    """
    problem, columns = sketch.problem, _Columns.of(sketch, parts, allowance.size.is_prograde)
    timed, blocks = [], []
    for goal in problem.goals:
        samples = samples_of(goal, sketch)
        if (delays := delays_that_serve(samples)) is not None:
            t_s = np.full((len(columns.trials.controls), 1), (goal.start_s + goal.last_s) / 2)
            timed.append((delays, columns.slopes(columns.trials.longitudes(t_s), TAU)[0]))
        else:
            blocks += _linear_rows(samples.phase_locked(), columns)
            if is_long(goal, problem.period_s) and (true := worst_of_reference(goal, sketch)):
                blocks += _linear_rows(true, columns)
    rows = np.vstack([np.zeros((0, 1 + len(columns.slots) * len(columns.directions))), *blocks])
    sizes_m_s, used = np.zeros(rows.shape[1] - 1), np.zeros(len(rows), dtype=bool)
    largest_m_s = None
    # Most rows never bind, so each is added once it is broken. The first rounds have no switches.
    for _ in range(2):
        for round_ in range(_MOST_ROUNDS):
            broken = np.where(used, 0.0, rows[:, 1:] @ sizes_m_s - rows[:, 0])
            worst = [
                part[np.argmax(broken[part])]
                for part in np.array_split(
                    np.arange(len(rows)), _ROWS_AT_ONCE * max(len(blocks), 1)
                )
                if len(part) and broken[part].max() > 1e-4 * sizes_m_s.sum() + 1e-6
            ]
            if round_ and not worst:
                break
            used[worst] = True
            sizes_m_s = _cheapest(
                problem, columns, rows[used], timed, pairs, allowance, largest_m_s
            )
        if not sizes_m_s.any():
            break
        largest_m_s = 3 * sizes_m_s.sum() + 3 * allowance.size.least_m_s
    by_place = sizes_m_s.reshape(len(columns.slots), -1) @ columns.directions
    controls = problem.zeros
    for place in np.argsort(np.linalg.norm(by_place, axis=1)):
        if np.linalg.norm(by_place[place]) > 0.5 * allowance.size.least_m_s:
            controls[columns.slots[place]] = *by_place[place], columns.shifts_s[place]
    return controls


def _linear_rows(samples: Samples, columns: _Columns) -> list[Array]:
    """Each is a limit, and slopes whose sum must stay under it, in m/s."""
    goal, unit = samples.goal, samples.sketch.problem.per_m_s(samples.goal)
    values = samples.values(columns.trials)
    slopes = columns.slopes(values, goal.quantity.cycle) / unit
    is_moved = (np.abs(slopes).max(axis=1) > 1e-3) & np.isfinite(values[0])
    width, rows = goal.high - goal.low, []
    # A little inside the goal's own limits, for what the sketch does not know.
    inset = (0.45 if goal.aim is not None else 0.005) * width if math.isfinite(width) else 0.0
    inset += goal.noise
    for sign, limit in ((-1.0, goal.low), (1.0, goal.high)):
        room = sign * (limit - values[0])
        needs_no_burn = (room >= goal.noise / 4) & (room < inset) & (goal.aim is None)
        if math.isfinite(limit):
            room = np.where(needs_no_burn, 0.0, room - inset)
            rows.append(np.column_stack([room / unit, sign * slopes])[is_moved])
    return rows


def _cheapest(
    problem: Problem,
    columns: _Columns,
    rows: Array,
    timed: Sequence[tuple[Array, Array]],
    pairs: Sequence[int],
    allowance: Allowance,
    largest_m_s: float | None,
    is_signed: bool = False,
) -> Array:
    """With no bound on a burn, there are no switches, and so no rules on their number.

    Opposite columns may cancel, to pass for the smallest burn. Signs, which are slow, stop that.
    """
    program, places = IntegerProgram(), len(columns.slots)
    sizes = program.columns(places * len(columns.directions), np.inf)
    misses = program.columns(len(rows) + 2 * len(timed), np.inf)
    costs = [(sizes, 1.0), (misses, LIMIT_PRICE)]
    program.row([(sizes, 1.0)], high=problem.speed_m_s)
    for row, miss in zip(rows, misses, strict=False):
        program.row([(sizes, row[1:]), (miss, -1.0)], high=row[0])
    for n, (delays, slopes) in enumerate(timed):
        which, orbits = (
            program.columns(len(delays), whole=True),
            program.columns(1, 99, -99, whole=True),
        )
        ahead = [(sizes, slopes), (orbits, -TAU), (misses[[-2 * n - 1, -2 * n - 2]], [0.1, -0.1])]
        program.row([(which, 1.0)], 1.0, 1.0)
        program.row([*ahead, (which, -delays[:, 0])], low=0.0)
        program.row([*ahead, (which, -delays[:, 1])], high=0.0)
    if largest_m_s is not None:
        switches, size = program.columns(places, whole=True), allowance.size
        costs.append((switches, _FOR_A_BURN_M_S + _FOR_A_BURN * largest_m_s / 3))
        for own, switch in zip(sizes.reshape(places, -1), switches, strict=True):
            program.row([(own, 1.0), (switch, -min(largest_m_s, size.most_m_s))], high=0.0)
            program.row([(own, 1.0), (switch, -size.least_m_s)], low=0.0)
        for part in columns.parts if is_signed else ():
            forwards, way = program.columns(places, whole=True), columns.directions[:, part]
            for own, sign in zip(sizes.reshape(places, -1), forwards, strict=True):
                program.row([(own[way > 1e-9], 1.0), (sign, -largest_m_s)], high=0.0)
                program.row([(own[way < -1e-9], 1.0), (sign, largest_m_s)], high=largest_m_s)
        program.row([(switches, 1.0)], high=allowance.count)
        dates_s = np.array([problem.maneuvers[n].after_s for n in problem.open])
        is_first = np.diff(pairs, prepend=-1) > 0
        for slot, date_s in enumerate(dates_s):
            if is_first[slot]:
                is_near = is_first & (dates_s >= date_s) & (dates_s <= date_s + allowance.spacing_s)
                program.row([(switches[is_near[columns.slots]], 1.0)], high=1.0)
            else:
                second, first = (switches[columns.slots == n] for n in (slot, slot - 1))
                program.row([(second, 1.0), (first, -1.0)], high=0.0)
    found = program.good(costs, _GAP, _MOST_NODES)
    if found is None:
        return np.zeros(len(sizes))
    own_m_s = found[sizes].reshape(places, -1)
    lost_m_s = own_m_s.sum(axis=1) - np.linalg.norm(own_m_s @ columns.directions, axis=1)
    if largest_m_s and not is_signed and (lost_m_s > own_m_s.sum(axis=1) / 2 + 1e-6).any():
        return _cheapest(problem, columns, rows, timed, pairs, allowance, largest_m_s, True)
    return np.asarray(found[sizes])


def slot_controls(
    needs: set[str], allowance: Allowance, slots: Sequence[Maneuver]
) -> tuple[list[int], Control]:
    """The parts of the ΔV that are worth freeing, and the control of a burn with them."""
    # Two burns along the track do all that a radial one can, and for less.
    is_radial = bool(needs - {"size"}) and len(slots) == 1
    parts = [TRANSVERSE] + [RADIAL] * is_radial + [NORMAL] * ("plane" in needs)
    names = [PARTS[part] for part in parts] + ["time"] * (slots[0].at in ANGLE_PLACES)
    return parts, replace(allowance.size, parts=tuple(names))
