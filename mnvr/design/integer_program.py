"""A mixed-integer linear program, built up by columns and rows, and solved by scipy."""

import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import scipy

from dynamics import progress
from dynamics.arrays import Array, IntArray
from dynamics.errors import NoSolutionError

OPTIMAL, OUT_OF_TIME, INFEASIBLE = 0, 1, 2
_BRIEF_S, _POLL_S = 1.0, 0.05
# The solver now and then prints a line, so the answer goes by standard error.
_APART = """
import pickle, sys, warnings, scipy.optimize
warnings.simplefilter("ignore")
found = scipy.optimize.milp(**pickle.load(sys.stdin.buffer))
sys.stderr.buffer.write(pickle.dumps(found))
"""
_TIME_LIMIT_S = 60.0
# Columns, and a weight for each or one for all.
Terms = Sequence[tuple[Any, Any]]


class Found(NamedTuple):
    """The best columns so far, if any, and the cost under which there are none."""

    x: Array | None
    bound: float
    is_finished: bool


class IntegerProgram:
    def __init__(self) -> None:
        self.low = np.zeros(0)
        self.high = np.zeros(0)
        self._whole = np.zeros(0)
        self._entries: list[tuple[IntArray, IntArray, Array]] = []
        self._limits: list[tuple[float, float]] = []

    def columns(
        self, count: int, high: Any = 1.0, low: Any = 0.0, *, whole: bool = False
    ) -> IntArray:
        first = len(self.low)
        self.low, self.high, self._whole = (
            np.append(old, np.broadcast_to(new, count))
            for old, new in ((self.low, low), (self.high, high), (self._whole, whole))
        )
        return np.arange(first, first + count)

    def row(self, terms: Terms, low: float = -np.inf, high: float = np.inf) -> None:
        for columns, weights in terms:
            at = np.atleast_1d(columns).astype(np.int64)
            self._entries.append(
                (np.full(len(at), len(self._limits)), at, np.zeros(len(at)) + weights)
            )
        self._limits.append((low, high))

    def least(self, costs: Terms) -> Array | None:
        """The columns at the least cost; None if infeasible."""
        found = self.search(costs, _TIME_LIMIT_S)
        if not found.is_finished:
            raise NoSolutionError(
                f"the search did not finish in {_TIME_LIMIT_S:g} s. Allow fewer burns or targets."
            )
        return found.x

    def good(self, costs: Terms, gap: float, nodes: int) -> Array | None:
        """Columns within a share of the least cost, or the best that so many nodes find."""
        options = {"mip_rel_gap": gap, "node_limit": nodes}
        found: Array | None = scipy.optimize.milp(**self._problem(costs), options=options).x
        return found

    def search(self, costs: Terms, limit_s: float) -> Found:
        result = _milp(self._problem(costs), limit_s)
        bound = np.inf if result.status == INFEASIBLE else result.mip_dual_bound or 0.0
        return Found(result.x, max(bound, 0.0), result.status != OUT_OF_TIME)

    def _problem(self, costs: Terms) -> dict[str, Any]:
        rows, columns, weights = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        shape = (len(self._limits), len(self.low))
        cost = np.zeros(len(self.low))
        for at, weight in costs:
            cost[at] += weight
        matrix = scipy.sparse.coo_array((weights, (rows, columns)), shape).tocsc()
        return {
            "c": cost,
            "constraints": scipy.optimize.LinearConstraint(matrix, *np.array(self._limits).T),
            "integrality": self._whole,
            "bounds": scipy.optimize.Bounds(self.low, self.high),
        }


def _apart(problem: dict[str, Any]) -> Any:
    """scipy's solver cannot be interrupted, so a long search gets its own process."""
    pipe, sending = subprocess.PIPE, pickle.dumps(problem)
    command = [sys.executable, "-P", "-c", _APART]
    with subprocess.Popen(command, stdin=pipe, stdout=subprocess.DEVNULL, stderr=pipe) as process:
        try:
            assert process.stdin
            with suppress(OSError):
                process.stdin.write(sending)
                process.stdin.flush()
            while True:
                progress.report(0.0, "Searching the dates and the orbit counts")
                with suppress(subprocess.TimeoutExpired):
                    answer = process.communicate(timeout=_POLL_S)[1]
                    break
        finally:
            process.kill()
    if process.returncode:
        raise NoSolutionError("the integer solver stopped without an answer.")
    return pickle.loads(answer)


def _milp(problem: dict[str, Any], time_limit_s: float) -> Any:
    """``problem`` holds the arguments of scipy's ``milp``, and the result is its result."""

    def solved(**options: object) -> Any:
        def within(limit_s: float) -> dict[str, Any]:
            return problem | {"options": {"time_limit": limit_s, "mip_rel_gap": 1e-6, **options}}

        found = scipy.optimize.milp(**within(_BRIEF_S))
        return _apart(within(time_limit_s)) if found.status == OUT_OF_TIME else found

    found = solved()
    if found.status not in (OPTIMAL, OUT_OF_TIME, INFEASIBLE):
        found = solved(presolve=False)  # Presolve cannot always tell infeasible from unbounded.
    if found.status not in (OPTIMAL, OUT_OF_TIME, INFEASIBLE):
        raise NoSolutionError(
            f"the integer solver failed, so a plan may or may not exist: {found.message}"
        )
    return found
