"""Refinement: propagate the estimate with finite burns, correct it, and propagate again."""

from collections.abc import Callable, Sequence

import numpy as np

from dynamics import progress
from dynamics.arrays import Array
from dynamics.errors import NoSolutionError
from mnvr.design.plan import Design
from mnvr.design.problem import Problem
from mnvr.design.targets import AimPoint

TOLERANCE_S = 0.02
_MOST_ITERATIONS = 14
# Until then a burn may still move to the next revolution, which would upset a later correction.
_FREE_ITERATIONS = 2

Misses = Callable[[Sequence[AimPoint]], Array]
Corrector = Callable[[Array, Array], Array]


def refine(
    problem: Problem, estimate: Design, dv: Array, misses: Misses, correct: Corrector
) -> Design:
    """``misses`` gives the seconds by which a propagation is off, and ``correct`` the next ΔV."""
    near_s: Sequence[float] = ()
    for propagation in range(_MOST_ITERATIONS):
        with progress.stage(
            f"Refining: iteration {propagation + 1}",
            1 - 0.65**propagation,
            1 - 0.65 ** (propagation + 1),
        ):
            propagated, seen = problem.propagate(dv, near_s)
        missed_s = misses(seen)
        if (worst_s := np.abs(missed_s).max(initial=0.0)) < TOLERANCE_S:
            return problem.refined_plan(estimate, propagated, seen)
        near_s = propagated.places_s if propagation + 1 >= _FREE_ITERATIONS else ()
        dv = correct(dv, missed_s)
    raise NoSolutionError(
        f"the refinement did not converge: after {_MOST_ITERATIONS} iterations a target is off "
        f"by {worst_s:.2f} s. Try burns further from each other and from the targets."
    )


class Broyden:
    """Newton's correction with the estimate's Jacobian, which learns from each propagation.

    Learning matters only where the estimate is rough, as on eccentric orbits with strong drag.
    """

    def __init__(self, jacobian: Array, free: Array) -> None:
        """``jacobian[row, burn, part]`` is what a m/s takes off a miss; ``free`` marks the ΔV."""
        self._jacobian, self._free = jacobian[:, free], free
        self._last: tuple[Array, Array] | None = None

    def __call__(self, dv: Array, missed_s: Array) -> Array:
        if self._last:
            step, before_s = self._last
            surprise_s = before_s - missed_s - self._jacobian @ step
            # A greater surprise is no slope: a burn has moved by a revolution.
            if np.linalg.norm(surprise_s) < 0.7 * np.linalg.norm(before_s):
                self._jacobian = self._jacobian + np.outer(surprise_s, step) / (step @ step)
        step = np.linalg.lstsq(self._jacobian, missed_s)[0]
        self._last = step, missed_s
        corrected = dv.copy()
        corrected[self._free] += step
        return corrected
