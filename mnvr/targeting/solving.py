"""The least ΔV for a problem: search the sketch, and correct the best that it finds."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dynamics import progress
from dynamics.arrays import Array
from dynamics.errors import ImpactError, InputError, NoSolutionError
from dynamics.time.epoch import DAY_S
from mnvr.targeting.corrector import Corrected, as_flown, correct
from mnvr.targeting.problem import Problem, sizes_m_s
from mnvr.targeting.sketch import Sketch
from mnvr.targeting.slopes import Slopes, by_sketch
from mnvr.targeting.starts import Guess, first_guesses

# So many guesses are corrected in each search, and the sketch may misjudge one by this share.
_MOST_SEARCHES, _MOST_TRIED, _SKETCH_ERROR = 3, 4, 0.005
# Beyond so many days of propagation for one set of true slopes, the sketch's are tried first.
# Up to the second figure, the true ones get a try too if those end over this share of the guess.
_SLOW_DAYS, _DEAR_DAYS, _AS_GUESSED = 25.0, 300.0, 1.1


def least_dv(problem: Problem, known: Sequence[Array] = ()) -> Corrected:
    """The cheapest flight found that meets the goals; or else the one that comes nearest.

    ``known`` are guesses to try among the others.
    """
    anchor, results = known[0] if known else problem.zeros, list[Corrected]()
    if not problem.goals:
        return as_flown(problem, anchor)
    path, failures = problem.path(anchor)[0], list[Exception]()
    for search in range(_MOST_SEARCHES):
        before = min((result.rank for result in results), default=(True, np.inf))
        with progress.stage("", 1 - 0.4**search, 1 - 0.4 ** (search + 1)):
            sketch = Sketch(problem, anchor, path)
            with progress.stage("", 0.0, 0.3):
                guesses = first_guesses(
                    sketch, [*known, anchor], is_thorough=search > 0 and before[0]
                )
            for guess in guesses[:_MOST_TRIED]:
                if _is_worth_trying(guess, results):
                    try:
                        with progress.stage("", 0.3, 1.0):
                            results.append(_corrected(problem, guess))
                    except (InputError, NoSolutionError) as error:
                        failures.append(error)
        if not results:
            anchor, path = guesses[0].controls, problem.path(guesses[0].controls)[0]
            continue
        best = min(results, key=lambda result: result.rank)
        is_unmet, merit = best.rank
        # A sketch that foresaw the answer would find no other from it.
        is_foreseen = not is_unmet and abs(merit - guesses[0].merit) < 0.02 * merit + 1e-3
        if is_foreseen or (is_unmet == before[0] and merit > 0.98 * before[1]):
            break
        anchor, path = best.flight.controls, best.flight.propagated.trajectory
    # The search knows of no smallest burn, so it may have spoilt a guess that allowed for one.
    for controls in () if any(result.is_met for result in results) else known:
        with suppress(InputError, NoSolutionError):
            results.append(correct(problem, controls, quick_slopes(problem)))
    if not results:
        if isinstance(failures[0], ImpactError):
            return as_flown(problem, problem.capped(anchor))
        raise failures[0]
    best = min(results, key=lambda result: result.rank)
    return replace(best, obstacle=best.obstacle or next(iter(failures), None))


def _slope_days(problem: Problem) -> float:
    days = (problem.last_s - problem.maneuvers[problem.open[0]].after_s) / DAY_S
    return float(days * problem.free.sum())


def quick_slopes(problem: Problem) -> Slopes | None:
    return by_sketch if _slope_days(problem) > _DEAR_DAYS else None


def _corrected(problem: Problem, guess: Guess) -> Corrected:
    controls, results = _pruned(problem, guess), []
    if _SLOW_DAYS < _slope_days(problem) <= _DEAR_DAYS:
        results.append(correct(problem, controls, by_sketch))
        if results[0].rank < (False, _AS_GUESSED * guess.total_m_s):
            return results[0]
    results.append(correct(problem, controls, quick_slopes(problem)))
    return min(results, key=lambda result: result.rank)


def _pruned(problem: Problem, guess: Guess) -> Array:
    """Without the burns that the search was doing away with."""
    least_m_s = np.array([control.least_m_s for control in problem.controls])
    is_kept = sizes_m_s(guess.controls) > np.maximum(least_m_s / 2, 1e-3 * guess.total_m_s + 1e-6)
    return np.asarray(guess.controls * is_kept[:, None])


def _is_worth_trying(guess: Guess, results: Sequence[Corrected]) -> bool:
    is_unmet, merit = min((result.rank for result in results), default=(True, np.inf))
    looks_met = guess.merit < 1.5 * guess.total_m_s
    return bool(guess.merit < (1 - _SKETCH_ERROR) * merit or (is_unmet and looks_met))
