"""The corrector: propagate with finite burns, linearise, take a step, and propagate again."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dynamics import progress
from dynamics.arrays import Array
from dynamics.errors import ImpactError, InputError, NoSolutionError
from dynamics.quantities import earliness
from mnvr.targeting.goals import Goal, cut, period_at
from mnvr.targeting.problem import TIME, Flight, Problem
from mnvr.targeting.slopes import Slopes, by_differences, learnt
from mnvr.targeting.steps import AIM_PRICE, LIMIT_PRICE, Linear, Step, cheapest_step

_MOST_FLIGHTS, _MOST_STEPS = 14, 16
# Until then a burn may still move to the next revolution, which would upset a later correction.
_FREE_FLIGHTS = 2
# A step is not taken that would save less than these shares of the ΔV, and of a miss.
_WORTH_SAVING, _WORTH_MENDING = 2e-4, 0.01
# An event that must stay on one side of a date keeps this share of a revolution from it.
_GUARD = 0.003


@dataclass(frozen=True)
class Corrected:
    """The best flight found, which may not meet the goals."""

    problem: Problem
    flight: Flight
    # The goals that held the last step back, and why the last one that failed could not be flown.
    binding: tuple[str, ...] = ()
    obstacle: Exception | None = None

    @property
    def is_met(self) -> bool:
        return self.flight.is_met and self.problem.is_in_bounds(self.flight.controls)

    @property
    def solved_m_s(self) -> list[float]:
        """The size of each burn that mnvr has sized, those of earlier stretches too."""
        return [m.size_m_s for m in self.flight.propagated.maneuvers if m.is_solved]

    @property
    def rank(self) -> tuple[bool, float]:
        """Those that are met come first, and then the least ΔV with the price of any miss."""
        merit = self.flight.total_m_s
        for reading in self.flight.readings:
            beyond = max(float(reading.goal.beyond(np.array(reading.achieved))), 0.0)
            missed = LIMIT_PRICE * beyond + AIM_PRICE * reading.off_aim
            merit += missed / self.problem.per_m_s(reading.goal)
        return not self.is_met, merit


def as_flown(problem: Problem, controls: Array) -> Corrected:
    """With no correction. If the orbit crashes, a goal that it broke before then tells why."""
    try:
        return Corrected(problem, problem.fly(controls))
    except ImpactError as impact:
        path, _ = problem.path(controls)
        before = replace(problem, goals=cut(problem.goals, -np.inf, impact.t_s - problem.period_s))
        if len(path.burns) == len(problem.maneuvers):
            with suppress(InputError, NoSolutionError):
                if not (flight := before.flight(controls, path)).is_met:
                    return Corrected(before, flight)
        raise


def settle(
    problem: Problem, flight: Flight, step: Callable[[Flight], Array | None]
) -> Flight | None:
    """Fly each step's controls until it has no more to give; None if that does not come."""
    for number in range(1, _MOST_FLIGHTS + 1):
        if (controls := step(flight)) is None:
            return flight
        near_s = flight.propagated.places_s if number >= _FREE_FLIGHTS else ()
        shares = 1 - 0.65**number, 1 - 0.65 ** (number + 1)
        with progress.stage(f"Refining: iteration {number + 1}", *shares):
            flight = problem.fly(controls, near_s)
    return None


def correct(
    problem: Problem, guess: Array, quick: Slopes | None = None, *, is_least: bool = True
) -> Corrected:
    """The least ΔV near the guess; or unless ``is_least``, the nearest burns that meet the goals.

    ``quick`` slopes serve for as long as they make headway, and the true ones after that.
    """

    def from_(flight: Flight, *, is_guarded: bool) -> tuple[Corrected, bool]:
        pinned, path = _pinned(problem, flight, is_guarded), flight.propagated.trajectory
        if pinned is problem:
            return _descend(problem, flight, quick, is_least), False
        found = _descend(pinned, pinned.flight(flight.controls, path), quick, is_least)
        true = problem.flight(found.flight.controls, found.flight.propagated.trajectory)
        pairs = zip(true.readings, found.flight.readings, strict=False)
        has_jumped = any(
            abs(own.worst_s - held.worst_s) > 1.0 and (own.off_aim or not own.is_met)
            for own, held in pairs
        )
        return replace(found, problem=problem, flight=true), has_jumped

    with progress.stage("Refining: iteration 1", 0.0, 0.35):
        first = problem.fly(problem.capped(guess))
    if not (problem.free.any() and problem.goals):
        return Corrected(problem, first)
    # "The first after its date" may become another event, on which the quantity differs.
    result, has_jumped = from_(first, is_guarded=False)
    results = [result]
    if has_jumped:
        again, has_jumped = from_(result.flight, is_guarded=False)
        results.append(again)
    if has_jumped:
        results += [from_(flight, is_guarded=True)[0] for flight in (first, result.flight)]
    return min(results, key=lambda result: result.rank)


def _pinned(problem: Problem, flight: Flight, is_guarded: bool) -> Problem:
    """With each event held to the revolution that it has in this flight, so that all is smooth.

    Guards keep that event after its date, and the one before it before the date.
    """
    goals, guards = list(problem.goals), list[Goal]()
    for n, (goal, reading) in enumerate(zip(problem.goals, flight.readings, strict=True)):
        if goal.at and goal.stop_s is None and not goal.is_nearest:
            t_s = reading.worst_s
            goals[n] = replace(goal, start_s=t_s, is_nearest=True)
            period_s = period_at(flight.propagated.trajectory, t_s)
            early = Goal(
                goal.name, earliness(goal.start_s, period_s), t_s, at=goal.at, is_nearest=True
            )
            guards.append(replace(early, high=-_GUARD * period_s))
            if t_s - period_s > flight.propagated.trajectory.span_s[0] + period_s / 4:
                guards.append(replace(early, start_s=t_s - period_s, low=_GUARD * period_s))
    return replace(problem, goals=(*goals, *guards * is_guarded)) if guards else problem


def _descend(problem: Problem, flight: Flight, quick: Slopes | None, is_least: bool) -> Corrected:
    """Steps inside a trust region. Each is brought back to the goals before it is judged."""
    reach_m_s, reach_rad = 0.0, 0.5
    linear, step, obstacle = None, None, None
    for _ in range(_MOST_STEPS):
        linear = linear or Linear(problem, flight, (quick or by_differences)(problem, flight))
        miss_m_s, is_final = (
            linear.miss_m_s(flight.controls, flight.values),
            linear.is_square or not is_least,
        )
        if is_final and not miss_m_s:
            break
        merit = flight.total_m_s + miss_m_s
        reach_m_s = reach_m_s or 0.3 * flight.total_m_s + 5 * linear.least_change_m_s
        step = cheapest_step(linear, flight, reach_m_s, reach_rad, is_least=is_least)
        foreseen = merit - linear.merit(step.controls, step.values)
        is_mended = miss_m_s and not linear.miss_m_s(step.controls, step.values)
        worth = _WORTH_MENDING * miss_m_s + _WORTH_SAVING * flight.total_m_s
        if not (is_mended or foreseen > worth):
            if not (miss_m_s and quick):
                break
            linear = quick = None
            continue
        change = np.abs(step.controls - flight.controls)
        moved_m_s = change[:, :TIME].max()
        moved_rad = (change[:, TIME] * problem.turn_rates_rad_s(flight)).max()
        back_m_s = reach_m_s if linear.is_square else moved_m_s + moved_rad * flight.total_m_s
        try:
            trial = _restored(linear, problem.fly(step.controls), back_m_s)
        except (InputError, NoSolutionError) as error:
            trial, obstacle = flight, error
        is_blocked = trial is flight
        saved = merit - linear.merit(trial.controls, trial.values)
        is_settled = not linear.miss_m_s(trial.controls, trial.values)
        is_small = moved_m_s < 0.02 * flight.total_m_s and moved_rad < 0.03
        is_flat = not miss_m_s and abs(saved) < 5 * worth and foreseen < 25 * worth
        if saved > 0 or (is_settled and miss_m_s):
            flight, linear = trial, None
        if is_settled and not is_blocked and (is_final or is_small or is_flat):
            break
        if saved > 0.7 * foreseen:
            reach_m_s, reach_rad = 2 * reach_m_s, min(2 * reach_rad, 0.5)
        elif saved < 0.3 * foreseen and quick:
            if not miss_m_s or is_settled:
                break  # What is left to save is within the error of these slopes.
            linear = quick = None
        elif saved < 0.3 * foreseen:
            reach_m_s = 0.3 * max(moved_m_s, 0.1 * moved_rad * flight.total_m_s)
            reach_rad = 0.3 * max(moved_rad, 0.1 * reach_rad)
    return Corrected(problem, flight, _binding(flight, step), obstacle)


def _binding(flight: Flight, step: Step | None) -> tuple[str, ...]:
    names = [reading.goal.name for reading in flight.readings for _ in reading.values]
    prices = zip(names, step.prices if step else (), strict=False)
    return tuple(dict.fromkeys(name for name, price in prices if price > 0.3 * AIM_PRICE))


def _restored(linear: Linear, flight: Flight, reach_m_s: float) -> Flight:
    """The best flight on the shortest way back to the goals, with slopes that learn from each."""
    problem, flights, slopes = linear.problem, [linear.flight], linear.slopes

    def miss_m_s(flight: Flight) -> float:
        return linear.miss_m_s(flight.controls, flight.values)

    def step(flight: Flight) -> Array | None:
        nonlocal slopes
        flights.append(flight)
        is_stalled = len(flights) > 3 and miss_m_s(flight) > 0.5 * min(map(miss_m_s, flights[1:-2]))
        if is_stalled or not miss_m_s(flight):
            return None
        if linear.is_square or len(flights) > 2:
            slopes = learnt(problem, slopes, flights[-2], flight, linear.units)
        found = cheapest_step(
            replace(linear, slopes=slopes), flight, reach_m_s, 0.1, is_least=False
        )
        is_better = linear.miss_m_s(found.controls, found.values) < 0.5 * miss_m_s(flight)
        return found.controls if is_better else None

    with suppress(InputError, NoSolutionError):
        settle(problem, flight, step)
    if not miss_m_s(flights[-1]):
        return flights[-1]
    return min(flights[1:], key=lambda flight: linear.merit(flight.controls, flight.values))
