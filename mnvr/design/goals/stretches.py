"""Goals met with burns on opportunities, a stretch at a time.

An orbit that would crash in two months has no reference for a year. So the burns are chosen for
some opportunities ahead, the first of them is corrected and kept, and the rest are chosen again.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dynamics import progress
from dynamics.arrays import Array
from dynamics.errors import InputError, NoSolutionError
from mnvr.design.goals.dating import PLACES, Allowance, chosen, needs_of, slot_controls
from mnvr.design.rules import PAIR_ORBITS
from mnvr.flight.maneuver import Maneuver
from mnvr.targeting.corrector import Corrected, as_flown, correct
from mnvr.targeting.goals import cut
from mnvr.targeting.problem import ANGLE_PLACES, Control, Problem, sizes_m_s
from mnvr.targeting.sampling import is_long
from mnvr.targeting.sketch import EQUATORIAL, Sketch
from mnvr.targeting.slopes import by_sketch
from mnvr.targeting.solving import least_dv

# One opportunity's burns: one, or a pair.
Slots = tuple[Maneuver, ...]

# The program has at most about so many places, and so many burns are corrected together.
_MOST_PLACES, _MOST_TOGETHER, _FAR_OPPORTUNITIES = 120, 4, 4
# The share of the orbital speed up to which burns act linearly.
_LINEAR = 0.005


def scheduled(given: Problem, offered: Sequence[Slots], allowance: Allowance) -> Corrected:
    """``given`` has no open maneuver. A result that is not met covers the stretch that failed."""
    needs = _needs(given, offered[0]) if offered else set()
    if needs - {"size"} and allowance.is_place_free:
        at = ANGLE_PLACES[math.sin(given.orbiter.mean.inclination) < EQUATORIAL]
        offered = [tuple(replace(slot, at=at, angle=0.0) for slot in slots) for slots in offered]
    is_spanned = any(is_long(goal, given.period_s) for goal in given.goals)
    ways = [(offered, True)] + [(offered, False)] * is_spanned
    ways += [([slots[:1] for slots in offered], True)] * any(len(slots) > 1 for slots in offered)
    results, failures = list[Corrected](), list[Exception]()
    for own, is_greedy in ways:
        try:
            results.append(_in_stretches(given, own, allowance, needs, is_greedy=is_greedy))
        except (InputError, NoSolutionError) as error:
            failures.append(error)
        # The program is linear, so another way may do much better with large burns.
        met = [result for result in results if result.is_met]
        if met and max(met[-1].solved_m_s, default=0.0) < _LINEAR * given.speed_m_s:
            break
    if not results:
        raise failures[0]
    return min(met, key=lambda result: sum(result.solved_m_s), default=results[0])


def _in_stretches(
    given: Problem,
    offered: Sequence[Slots],
    allowance: Allowance,
    needs: set[str],
    *,
    is_greedy: bool,
) -> Corrected:
    """Greed spends the least for each stretch, which is quick but may leave the next no way out."""
    done = given
    while offered and allowance.count:
        first_s, each = offered[0][0].after_s, len(offered[-1])
        progress.report(first_s / given.last_s, "Choosing the dates")
        parts, control = slot_controls(needs, allowance, offered[-1])
        seen, sketch = _window(done, offered, control, allowance.count)
        problem, is_last = sketch.problem, seen == len(offered)
        share = (problem.last_s - first_s) / max(given.last_s - first_s, 1.0)
        count = min(math.ceil(allowance.count * share / each) * each, allowance.count)
        numbers = np.searchsorted(
            [slots[-1].after_s for slots in offered],
            [problem.maneuvers[n].after_s for n in problem.open],
        )
        guess = chosen(sketch, numbers.tolist(), replace(allowance, count=count), parts)
        used = np.flatnonzero(sizes_m_s(guess))
        if is_last and _fit_together(problem, len(used), is_greedy):
            with progress.stage("", first_s / given.last_s, 1.0):
                return _whole(given, _finished(problem, guess, numbers, allowance))
        soonest, following, *_ = *np.unique(numbers[used]).clip(max=seen), seen, seen
        if soonest and not is_last:
            offered = offered[max(min(soonest, seen - 1), 1) :]
            continue
        with progress.stage("", first_s / given.last_s, first_s / given.last_s):
            result = _kept(problem, guess, used[numbers[used] == soonest], is_greedy)
        if not result.is_met:
            return result
        flown, spent = result.flight.propagated, np.count_nonzero(sizes_m_s(result.flight.controls))
        after = [m for m in given.maneuvers if m not in flown.maneuvers]
        done = replace(given, maneuvers=(*flown.maneuvers, *after), begun=flown)
        last_s = offered[soonest][0].after_s + allowance.spacing_s
        offered = [slots for slots in offered[following:] if slots[0].after_s > last_s]
        allowance = replace(allowance, count=allowance.count - int(spent))
    return as_flown(done, done.zeros)


def _needs(given: Problem, first: Slots) -> set[str]:
    """What the burns must change of the orbit, beyond its timing."""
    trial = _with_slots(given, [first], Control(("transverse",)))
    needs: set[str] = {goal.quantity.needs for goal in trial.goals if is_long(goal, given.period_s)}
    if brief := tuple(goal for goal in trial.goals if not is_long(goal, given.period_s)):
        trial = replace(trial, goals=brief)
        needs |= needs_of(trial, Sketch(trial, trial.zeros, trial.path(trial.zeros)[0]))
    return needs


def _fit_together(problem: Problem, burns: int, is_greedy: bool) -> bool:
    """Whether to correct all the burns at once. Long spans alone go faster one at a time."""
    are_long = [is_long(goal, problem.period_s) for goal in problem.goals]
    return not (burns and any(are_long)) or (
        burns <= _MOST_TOGETHER and not (is_greedy and all(are_long))
    )


def _whole(given: Problem, result: Corrected) -> Corrected:
    """With the goals read from their start."""
    problem = replace(result.problem, goals=given.goals)
    flight = problem.flight(result.flight.controls, result.flight.propagated.trajectory)
    return replace(result, problem=problem, flight=flight)


def _with_slots(
    done: Problem, offered: Sequence[Slots], control: Control, last_s: float = math.inf
) -> Problem:
    slots = [slot for own in offered for slot in own]
    fixed = (m for m in done.maneuvers if m.after_s < last_s)
    return replace(
        done,
        maneuvers=tuple(sorted([*fixed, *slots], key=lambda maneuver: maneuver.after_s)),
        controls=(control,) * len(slots),
        goals=cut(done.goals, slots[0].after_s, last_s),
    )


def _window(
    done: Problem, offered: Sequence[Slots], control: Control, burns_left: int
) -> tuple[int, Sketch]:
    """How many opportunities the program can take and the reference outlasts, and their sketch."""

    def first(count: int) -> Problem:
        last_s = offered[count][0].after_s if offered[count:] else math.inf
        return _with_slots(done, offered[:count], control, last_s + PAIR_ORBITS * done.period_s)

    count, is_spanned = len(offered), any(is_long(goal, done.period_s) for goal in done.goals)
    if is_spanned:
        places = len(offered[-1]) * (PLACES if "time" in control.parts else 1)
        count = min(count, max(_MOST_PLACES // places, 2 * count * len(offered[-1]) // burns_left))
    problem = first(count)
    if offered[count:] and any(goal.quantity.needs == "plane" for goal in done.goals):
        # An early tilt works for the longest, so the plane's goals are seen to their end.
        few = offered[count :: math.ceil((len(offered) - count) / _FAR_OPPORTUNITIES)]
        whole = _with_slots(done, [*offered[:count], *few], control)
        near = [goal for goal in problem.goals if goal.quantity.needs != "plane"]
        far = [goal for goal in whole.goals if goal.quantity.needs == "plane"]
        problem = replace(whole, goals=(*near, *far))
    path, impact = problem.path(problem.zeros)
    if impact and is_spanned:
        if sum(own[0].after_s < impact.t_s for own in offered) <= count:
            count = max(sum(own[0].after_s < impact.t_s for own in offered) - 1, 1)
        problem = first(count)
    return count, Sketch(problem, problem.zeros, path)


def _only(problem: Problem, used: Array) -> Problem:
    unused = {n for j, n in enumerate(problem.open) if j not in used}
    maneuvers = tuple(m for n, m in enumerate(problem.maneuvers) if n not in unused)
    return replace(problem, maneuvers=maneuvers, controls=tuple(problem.controls[j] for j in used))


def _finished(problem: Problem, guess: Array, numbers: Array, allowance: Allowance) -> Corrected:
    """The burns that are left, together. If the program's dates fail, the earliest are tried."""
    used, results = np.flatnonzero(sizes_m_s(guess)), list[Corrected]()
    spaced, last_s = list[int](), -math.inf
    for j, n in enumerate(problem.open):
        if spaced and numbers[j] == numbers[spaced[-1]]:
            spaced.append(j)
        elif problem.maneuvers[n].after_s > last_s + allowance.spacing_s:
            spaced, last_s = [*spaced, j], problem.maneuvers[n].after_s
    earliest = np.array(spaced[: min(allowance.count, max(len(used) + 1, 2))])
    for burns in (used, earliest):
        own = _only(problem, burns)
        try:
            found = least_dv(own, [guess[burns]]) if len(burns) else as_flown(own, own.zeros)
        except (InputError, NoSolutionError):
            if burns is earliest and not results:
                raise
            continue
        results.append(found)
        if found.is_met and (len(burns) or not any(r.off_aim for r in found.flight.readings)):
            break
    return min(results, key=lambda result: result.rank)


def _kept(problem: Problem, guess: Array, own: Array, is_greedy: bool) -> Corrected:
    """One opportunity's burns, corrected to hold the goals until the next ones act."""
    later = np.setdiff1d(np.flatnonzero(sizes_m_s(guess)), own)
    last_s = min((problem.maneuvers[problem.open[j]].after_s for j in later), default=math.inf)
    last_s += PAIR_ORBITS * problem.period_s
    first = _only(problem, own)
    first = replace(
        first,
        maneuvers=tuple(m for m in first.maneuvers if m.after_s < last_s),
        goals=cut(first.goals, -math.inf, last_s),
    )
    # The program has sized them for later goals too, which the least for this stretch would undo.
    is_least = is_greedy and all(
        goal.last_s <= last_s
        or (is_long(goal, problem.period_s) and goal.quantity.needs != "plane")
        for goal in problem.goals
    )
    # The program is linear, so it may misplace a large burn.
    if is_least and sizes_m_s(guess[own]).max() > 4 * _LINEAR * problem.speed_m_s:
        return least_dv(first, [guess[own]])
    with suppress(InputError, NoSolutionError):
        if (result := correct(first, guess[own], by_sketch, is_least=is_least)).is_met:
            least_m_s = first.controls[0].least_m_s
            is_idle = is_least and sizes_m_s(result.flight.controls).max() < 1.01 * least_m_s
            return left if is_idle and (left := as_flown(first, first.zeros)).is_met else result
    return least_dv(first, [guess[own]])
