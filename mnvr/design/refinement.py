"""Refining a relay design: its targets become goals, and the corrector flies its estimate."""

from collections.abc import Callable, Sequence

import numpy as np

from dynamics import progress
from dynamics.arrays import Array
from dynamics.errors import NoSolutionError
from mnvr.design.plan import Design
from mnvr.design.problem import PhasingProblem
from mnvr.design.targets import local_time_goal, timing_goal
from mnvr.targeting.corrector import correct, settle
from mnvr.targeting.problem import NORMAL, PARTS, TRANSVERSE, Control, Flight, Problem

# A relay design's ΔV arrays have only these of the controls.
_PARTS = [TRANSVERSE, NORMAL]


def _targeting(
    problem: PhasingProblem, timed: Sequence[int], steered: Sequence[int], free: Array
) -> Problem:
    case, aims = problem.case, problem.aim_points
    goals = [timing_goal(aims[i].target, case) for i in timed]
    goals += [local_time_goal(aims[i].target, case, is_aimed=True) for i in steered]
    controls = (Control(tuple(PARTS[part] for part in np.compress(own, _PARTS))) for own in free)
    return Problem(case.orbiter, tuple(problem.maneuvers), tuple(controls), tuple(goals))


def _controls(dv: Array) -> Array:
    return np.pad(dv, ((0, 0), (1, 1)))


def _unconverged(off_s: float) -> NoSolutionError:
    return NoSolutionError(
        f"the refinement did not converge: a target is still off by {off_s:.2f} s. "
        "Try burns further from each other and from the targets."
    )


def aimed(
    problem: PhasingProblem,
    estimate: Design,
    dv: Array,
    timed: list[int],
    steered: list[int],
    free: Array,
) -> Design:
    """With these targets on time and these at their local time, by the ``free`` parts of ``dv``."""
    slopes = np.concatenate([-problem.delay_s[timed], problem.lmst_s[steered] / 3600])[:, free]
    targeting = _targeting(problem, timed, steered, free)
    flight = correct(targeting, _controls(dv), lambda *_: slopes, is_least=False).flight
    if any(reading.off_aim for reading in flight.readings):
        raise _unconverged(
            max(abs(reading.achieved) for reading in flight.readings[: len(timed) or 1])
        )
    return problem.refined_plan(estimate, flight.propagated)


def refine(
    problem: PhasingProblem,
    estimate: Design,
    dv: Array,
    step: Callable[[Array, Array, Array], Array | None],
) -> Design:
    """For a design whose own rules size its burns.

    ``step`` takes the ΔV and each target's errors in timing and local time, and gives the next ΔV;
    or None, once that would be the same.
    """
    everyone = range(len(problem.aim_points))
    steered = [i for i in everyone if problem.aim_points[i].target.node_lmst]
    targeting, off_s = _targeting(problem, everyone, steered, np.ones(dv.shape, dtype=bool)), 0.0

    def next_controls(flight: Flight) -> Array | None:
        nonlocal off_s
        early_s, lmst_s = flight.values[: len(everyone)], np.zeros(len(everyone))
        aims_h = [goal.aim for goal in targeting.goals[len(everyone) :]]
        lmst_s[steered] = 3600 * (flight.values[len(everyone) :] - aims_h)
        off_s = float(np.abs(early_s).max())
        better = step(flight.controls[:, _PARTS], early_s, lmst_s)
        return None if better is None else _controls(better)

    with progress.stage("Refining: iteration 1", 0.0, 0.35):
        first = targeting.fly(_controls(dv))
    if (flight := settle(targeting, first, next_controls)) is None:
        raise _unconverged(off_s)
    return problem.refined_plan(estimate, flight.propagated)
