"""First guesses: many starts on the sketch, each improved until it is a local least ΔV.

A step is Newton's for the goals, weighted so that it also lessens the sum of the burns' sizes
(iteratively reweighted least squares). All the starts take their steps together.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dynamics import progress
from dynamics.arrays import TAU, Array
from dynamics.elements.keplerian import mean_from_true
from mnvr.targeting.problem import TIME, TRANSVERSE, sizes_m_s
from mnvr.targeting.sampling import Samples, samples_of
from mnvr.targeting.sketch import Sketch, Trials
from mnvr.targeting.steps import AIM_PRICE, LIMIT_PRICE

# Starts in a round, fewer where each is read at many samples; and the steps that each takes.
_MOST_STARTS, _FEWEST_STARTS, _SAMPLES_IN_A_ROUND = 96, 12, 12_000
_STEPS, _STEPS_OF_ALL, _MOST_ROUNDS = 28, 10, 5
# These steps only return to the goals, so that a start is not judged while it cuts a corner.
_RETURNS = 7, 8, 9, 17, 18, 25, 26
# The sketch keeps a periapsis this far above the equator, at a body with an atmosphere.
_AIR_KM = 60.0


@dataclass(frozen=True)
class Guess:
    controls: Array
    # Its ΔV, plus the price of what it misses, in m/s.
    merit: float

    @property
    def total_m_s(self) -> float:
        return float(sizes_m_s(self.controls).sum())


def first_guesses(
    sketch: Sketch, known: Sequence[Array] = (), *, is_thorough: bool = False
) -> list[Guess]:
    """The best of each kind that was found, cheapest first. The same problem gives the same."""
    search, random = _Search(sketch), np.random.default_rng(0)
    per_start = sum(s.dates_s.size + search.columns * 2 for s in search.samples)
    count = int(np.clip(_SAMPLES_IN_A_ROUND / per_start, _FEWEST_STARTS, _MOST_STARTS))
    count *= (1 + 3 * is_thorough) * min(1 + (search.columns - 1) // 3, 3)
    found: list[Guess] = []
    for number in range(_MOST_ROUNDS):
        progress.report(number / _MOST_ROUNDS, "Searching for the cheapest burns")
        starts = search.starts(random, count, found)
        if not number:
            starts[: len(known) + 1] = [*known, sketch.problem.zeros]
        best = found[0].merit if found else math.inf
        with np.errstate(all="ignore"):
            new = search.improved(starts)
        found = search.distinct([*found, *new])
        # Where many starts end in one place, more of them would too.
        agree = sum(guess.merit < 1.003 * found[0].merit + 1e-6 for guess in new) > count / 8
        if (agree and not is_thorough) or found[0].merit > 0.997 * best:
            break
    return found


class _Search:
    """Its rows are each goal's worst sample on each limited side, and then the bounds.

    They are in m/s, by ``Problem.per_m_s``.
    """

    def __init__(self, sketch: Sketch) -> None:
        self.sketch, self.problem = sketch, sketch.problem
        problem, body = self.problem, sketch.model.body
        self.samples = [samples_of(goal, sketch) for goal in problem.goals]
        self.columns = int(problem.free.sum())
        self._sides = [self._sides_of(samples) for samples in self.samples]
        self._floor_km = body.equatorial_radius_km + (_AIR_KM if body.has_atmosphere else 0.5)
        self._most_m_s = np.array([control.most_m_s for control in problem.controls])
        self._is_prograde = np.array([control.is_prograde for control in problem.controls])
        limits = []
        for goal, sides in zip(problem.goals, self._sides, strict=True):
            for side in sides:
                low, high = (
                    (goal.low if side <= 0 else -np.inf),
                    (goal.high if side >= 0 else np.inf),
                )
                aim = math.nan if goal.aim is None else goal.aim
                limits.append(np.array([low, high, aim]) / problem.per_m_s(goal))
        self._floor_unit = 2 * problem.orbiter.mean.semi_latus_km / problem.speed_m_s
        limits.append(np.array([0.0, np.inf, np.nan]))
        self._capped = np.flatnonzero(np.isfinite(self._most_m_s))
        limits += [np.array([-np.inf, self._most_m_s[j], np.nan]) for j in self._capped]
        self._low, self._high, self._aim = np.array(limits).T

    @staticmethod
    def _sides_of(samples: Samples) -> list[int]:
        goal = samples.goal
        if goal.stop_s is None:
            return [0]
        return [side for side, limit in ((-1, goal.low), (1, goal.high)) if math.isfinite(limit)]

    def starts(self, random: np.random.Generator, count: int, found: Sequence[Guess]) -> Array:
        """At first of any size; then up to the best one's, and a few branches from the best."""
        problem, anchor = self.problem, self.sketch.anchor
        shape = count, len(problem.open)
        # A burn of this size moves the orbiter by a radian by the last goal.
        radian_m_s = (
            problem.speed_m_s
            / 3
            / max(TAU * (problem.last_s - anchor.burns_s[0, 0]) / problem.period_s, 1)
        )
        radian_m_s *= math.sqrt((1 - problem.orbiter.mean.e) / (1 + problem.orbiter.mean.e))
        if found:
            total_m_s = min(found[0].merit, 0.3 * problem.speed_m_s) * random.uniform(0, 1.2, count)
        else:
            edges = np.log([0.5 * radian_m_s, max(0.2 * problem.speed_m_s, 10 * radian_m_s)])
            total_m_s = np.exp(random.uniform(edges[0], edges[1], count))
        starts = random.normal(size=(*shape, 4)) * problem.free * [0.5, 1.0, 1.0, 0.0]
        starts *= random.exponential(size=(*shape, 1)) ** 2
        starts *= (total_m_s / sizes_m_s(starts).sum(axis=1))[:, None, None]
        for j, orbit in enumerate(anchor.places):
            # Half are spread evenly in time, and half in angle.
            turn = random.uniform(-math.pi, math.pi, count)
            by_angle = mean_from_true(orbit.true_anomaly + turn, orbit.e) - orbit.mean_anomaly
            turn[::2] = by_angle[::2]
            shift_s = anchor.controls[0, j, TIME] + turn / orbit.mean_motion_rad_s
            shift_s = (shift_s + orbit.period_s / 2) % orbit.period_s - orbit.period_s / 2
            starts[:, j, TIME] = shift_s * problem.free[j, TIME]
        if found:
            near = np.array([guess.controls for guess in found[:3]])[
                np.arange(count // 3) % len(found[:3])
            ]
            kicks_m_s = random.normal(size=near.shape[:2]) * 2 * TAU * radian_m_s
            near[..., TRANSVERSE] += kicks_m_s * problem.free[:, TRANSVERSE]
            starts[: len(near)] = near
        return starts

    def improved(self, controls: Array) -> list[Guess]:
        best, least = controls.copy(), np.full(len(controls), np.inf)
        stride, last = np.ones(len(controls)), np.full(len(controls), np.inf)
        haste, moved_s = np.ones(controls.shape[:2]), np.zeros(controls.shape[:2])
        for number in range(_STEPS):
            controls[:, self._is_prograde, TRANSVERSE] = np.abs(
                controls[:, self._is_prograde, TRANSVERSE]
            )
            trials = self.sketch.fly(self.problem.capped(controls))
            controls, (rows, picked) = trials.controls, self._rows(trials)
            merit = self._merit(controls, rows)
            best[merit < least], least = controls[merit < least], np.minimum(least, merit)
            stride = np.where(merit > 1.02 * last, stride / 2, np.minimum(1.5 * stride, 1.0))
            if number in _RETURNS:
                step = self._step(trials, rows, picked, np.ones_like(haste), 0.01, is_least=False)
                controls, last = controls + step, np.full(len(controls), np.inf)
                continue
            step = self._step(trials, rows, picked, haste, 0.3 * 0.7**number)
            # A time that keeps moving one way is on a slope gentler than the step assumes.
            haste = np.clip(haste * np.where(step[..., TIME] * moved_s > 0, 1.8, 0.4), 0.3, 300)
            controls, last, moved_s = (
                controls + stride[:, None, None] * step,
                merit,
                step[..., TIME],
            )
            leaders = np.argsort(least)[: max(len(least) // 6, 4)]
            if (self._extent(trials, step) < 1e-4)[leaders].all():
                break
            if number == _STEPS_OF_ALL:
                kept = np.argsort(least)[: max(len(least) // 3, 8)]
                controls, best, least, stride, last, haste, moved_s = (
                    part[kept] for part in (controls, best, least, stride, last, haste, moved_s)
                )
        return [Guess(own, float(merit)) for own, merit in zip(best, least, strict=True)]

    @staticmethod
    def _turn_rates_rad_s(trials: Trials) -> Array:
        rates = [
            o.momentum_km2_s * ((1 + o.e * np.cos(o.true_anomaly)) / o.semi_latus_km) ** 2
            for o in trials.places
        ]
        return np.array(rates).T

    def _extent(self, trials: Trials, step: Array) -> Array:
        """Of each trial's step, as a share of its ΔV."""
        sizes = sizes_m_s(trials.controls)
        turned_m_s = sizes * np.abs(step[..., TIME]) * self._turn_rates_rad_s(trials) / 30
        return np.asarray((sizes_m_s(step) + turned_m_s).sum(axis=1) / (sizes.sum(axis=1) + 1e-6))

    def _rows(self, trials: Trials, picked: Sequence[Samples] = ()) -> tuple[Array, list[Samples]]:
        """Also the samples that were the worst. With those given, only they are read."""
        rows, worst = [], []
        for n, (samples, sides) in enumerate(zip(self.samples, self._sides, strict=True)):
            values = (picked[n] if picked else samples).values(trials)
            if not picked:
                at = np.array([np.argmax(side * values, axis=1) for side in sides]).T
                values = np.take_along_axis(values, at, axis=1)
                worst.append(samples.picked(at.repeat(self.columns, axis=0)))
            rows.append(values / self.problem.per_m_s(samples.goal))
        clear_km = np.minimum(trials.lowest_km(self.problem.last_s) - self._floor_km, 1e5)
        bounds = [clear_km[:, None] / self._floor_unit, sizes_m_s(trials.controls)[:, self._capped]]
        return np.hstack([*rows, *bounds]), worst

    def _merit(self, controls: Array, rows: Array) -> Array:
        beyond = np.maximum(np.maximum(self._low - rows, rows - self._high), 0.0).sum(axis=1)
        off = np.nansum(np.abs(rows - self._aim), axis=1)
        merit = sizes_m_s(controls).sum(axis=1) + LIMIT_PRICE * beyond + AIM_PRICE * off
        return np.asarray(np.nan_to_num(merit, nan=np.inf, posinf=np.inf))

    def _slopes(
        self, trials: Trials, rows: Array, picked: Sequence[Samples], rates: Array
    ) -> Array:
        """Indexed [trial, row, free part]."""
        (burns, parts), count = np.nonzero(self.problem.free), len(rows)
        is_late = trials.controls[:, burns, TIME] > 0  # It may be at its upper bound.
        sizes = np.where(parts == TIME, np.where(is_late, -1e-6, 1e-6) / rates[:, burns], 1e-5)
        nudged = trials.controls[:, None].repeat(self.columns, axis=1)
        nudged[:, np.arange(self.columns), burns, parts] += sizes
        flown = self.sketch.fly(nudged.reshape(-1, *nudged.shape[2:]))
        others = self._rows(flown, picked)[0].reshape(count, self.columns, -1)
        return np.nan_to_num((others - rows[:, None]) / sizes[..., None]).swapaxes(1, 2)

    def _step(
        self,
        trials: Trials,
        rows: Array,
        picked: Sequence[Samples],
        haste: Array,
        share: float,
        *,
        is_least: bool = True,
    ) -> Array:
        """Each burn's weight has a ``share`` of the whole ΔV too, so that a small one can grow."""
        free, controls, rates = self.problem.free, trials.controls, self._turn_rates_rad_s(trials)
        slopes, rows = self._slopes(trials, rows, picked, rates), np.nan_to_num(rows)
        sizes = sizes_m_s(controls)
        beyond = np.maximum(np.maximum(self._low - rows, rows - self._high), 0.0)
        reach_m_s = np.minimum(beyond / (np.abs(slopes).max(axis=2) + 1e-3), 50.0).max(axis=1)
        weights = sizes + share * (sizes.sum(axis=1) + reach_m_s)[:, None] + 1e-9
        # Moving a burn by an angle θ is taken to cost θ²/2 of its size.
        weights = np.stack([weights] * 3 + [haste / (weights * rates**2)], axis=-1)[:, free]
        pull = (controls * [1.0, 1.0, 1.0, 0.0])[:, free] * is_least
        matrix = (slopes * weights[:, None]) @ slopes.swapaxes(1, 2)
        unburnt = rows - np.einsum("srn,sn->sr", slopes, pull)
        is_aimed, price = ~np.isnan(self._aim), np.where(beyond > 0, LIMIT_PRICE, AIM_PRICE)
        side, identity = np.sign(rows - np.clip(rows, self._low, self._high)), np.eye(rows.shape[1])
        for _ in range(4):
            is_active = is_aimed | (side != 0)
            wanted = np.where(is_aimed, self._aim, np.where(side > 0, self._high, self._low))
            wanted = np.where(is_active, wanted, 0.0)
            give = np.where(is_aimed, np.abs(rows - wanted), beyond) / price
            give += 1e-10 * np.diagonal(matrix, axis1=1, axis2=2) + 1e-14
            both = is_active[:, None] & is_active[:, :, None]
            system = np.where(both, matrix + give[:, None] * identity, identity)
            prices = np.linalg.solve(system, ((unburnt - wanted) * is_active)[..., None])[..., 0]
            then = unburnt - np.einsum("srk,sk->sr", matrix, prices)
            broken = np.sign(then - np.clip(then, self._low, self._high))
            side = np.where(side != 0, side * (side * prices > 0), broken)
        step = np.zeros_like(controls)
        step[:, free] = -pull - weights * np.einsum("srn,sr->sn", slopes, prices)
        excess = np.maximum(
            (np.abs(step[..., TIME]) * rates).max(axis=1) / 0.6,
            sizes_m_s(step).max(axis=1) / (0.15 * self.problem.speed_m_s),
        )
        return np.asarray(np.nan_to_num(step / np.maximum(excess, 1.0)[:, None, None]))

    def distinct(self, guesses: Sequence[Guess]) -> list[Guess]:
        """The best of those that are alike."""
        kept: list[Guess] = []
        for guess in sorted(guesses, key=lambda guess: guess.merit):
            sizes = sizes_m_s(guess.controls)

            def apart_m_s(other: Guess, guess: Guess = guess, sizes: Array = sizes) -> float:
                change = guess.controls - other.controls
                turn = np.abs(np.sin(math.pi * change[:, TIME] / self.problem.period_s))
                return float((sizes_m_s(change) + sizes * turn).sum())

            if len(kept) < 8 and all(apart_m_s(k) > 0.05 * sizes.sum() + 1e-5 for k in kept):
                kept.append(guess)
        return kept
