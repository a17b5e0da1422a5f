"""Monte Carlo of a whole campaign."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from dynamics import progress as reporting
from dynamics.arrays import Array
from dynamics.time.epoch import Epoch
from mnvr.design.case import Case
from mnvr.design.plan import Design
from mnvr.design.reference import reference_of
from mnvr.runtime.parallel import run_all
from mnvr.uncertainty.campaign import Campaign
from mnvr.uncertainty.closed_loop import Errors, Loop, Outcomes
from mnvr.uncertainty.propagated_loop import propagate_campaign

# Draws are made in blocks, each from its own child of the seed, so that campaign number n is the
# same whatever the count, the mode and the number of workers.
_BLOCK = 2000
USUAL_SAMPLES = 10_000
_Z_95 = 1.959964
FAN_PERCENTILES = (0.135, 15.87, 50.0, 84.13, 99.865)


@dataclass(frozen=True)
class TargetOdds:
    """The share of campaigns inside a target's tolerance, with Wilson's 95% interval for it."""

    name: str
    odds: float
    odds_low: float
    odds_high: float
    mean_error_s: float
    three_sigma_s: float


@dataclass(frozen=True)
class BurnStatistics:
    """A planned burn or a cleanup, over all campaigns. ``dv99_m_s`` is enough in 99% of them."""

    name: str
    epoch: Epoch
    nominal_dv_m_s: float
    mean_dv_m_s: float
    dv99_m_s: float
    share_flown: float


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """Many campaigns. The arrays have a row for each, and the errors a column for each target."""

    samples: int
    seed: int
    full: bool
    closed_loop: bool
    targets: tuple[TargetOdds, ...]
    burns: tuple[BurnStatistics, ...]
    mean_dv_m_s: float
    dv99_m_s: float
    phasing_errors_s: Array
    total_dv_m_s: Array
    # How late the orbiter runs against the plan, at ``FAN_PERCENTILES``, always estimated.
    _fan_t_s: Array = field(repr=False)
    _fan_s: Array = field(repr=False)


def fan_of(result: MonteCarlo) -> tuple[Array, Array]:
    """Some times, and how late the orbiter runs then, at each of ``FAN_PERCENTILES``."""
    return result._fan_t_s, result._fan_s


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    share, z2 = successes / trials, _Z_95**2 / trials
    half = math.sqrt(z2 * (share * (1 - share) + z2 / 4))
    low, high = ((share + z2 / 2 + side) / (1 + z2) for side in (-half, half))
    return max(low, 0.0), min(high, 1.0)


def simulate(
    plan: Design,
    samples: int,
    seed: int,
    closed_loop: bool,
    case_on_worker: Callable[[], Case] | None,
    executor: Executor | None,
) -> MonteCarlo:
    """By the estimate; or on the propagator, given a way for a worker to have the case."""
    loop = Loop(Campaign.of(plan, cleanups=closed_loop), closed_loop)
    first = loop.run(next(draws(loop, samples, seed)))
    fan_s = np.percentile(first.late_s, FAN_PERCENTILES, axis=0)
    if case_on_worker:
        rows = [e.row(index) for e in draws(loop, samples, seed) for index in range(len(e.drag))]
        operate = partial(propagate_campaign, case_on_worker, loop, _drag_m_s(plan.case, loop))
        parts = run_all(operate, rows, executor)
    else:
        parts = [_slim(loop.run(errors)) for errors in draws(loop, samples, seed)]
    return _summary(plan, loop, merged(parts), seed, case_on_worker is not None, fan_s)


def draws(loop: Loop, samples: int = USUAL_SAMPLES, seed: int = 0) -> Iterator[Errors]:
    for block, start in enumerate(reporting.counted(range(0, samples, _BLOCK))):
        yield loop.drawn(seed, block, min(_BLOCK, samples - start))


def merged(parts: Sequence[Outcomes]) -> Outcomes:
    return Outcomes(*map(np.vstack, zip(*(vars(part).values() for part in parts), strict=True)))


def _slim(outcomes: Outcomes) -> Outcomes:
    return replace(outcomes, late_s=np.zeros((len(outcomes.late_s), 0)))


def _drag_m_s(case: Case, loop: Loop) -> Array:
    """The nominal drag over each segment of the timeline."""
    spans_s = np.diff(loop.t_s)
    if case.orbiter.model.atmosphere is None:
        return np.zeros_like(spans_s)
    per_orbit = reference_of(case).drag_mm_s(loop.t_s[:-1] + spans_s / 2)
    return np.asarray(1e-3 * per_orbit * spans_s / loop.campaign.model.period_s)


def _summary(
    plan: Design, loop: Loop, outcomes: Outcomes, seed: int, full: bool, fan_s: Array
) -> MonteCarlo:
    errors_s, epoch = outcomes.phasing_error_s, plan.case.epoch
    samples, targets, burns = len(errors_s), [], []
    for target, error_s in zip(plan.targets, errors_s.T, strict=True):
        met = int((np.abs(error_s) <= target.tolerance_s).sum())
        spread = float(error_s.mean()), 3 * float(error_s.std(ddof=1))
        targets.append(
            TargetOdds(target.name, met / samples, *wilson_interval(met, samples), *spread)
        )
    campaign = loop.campaign
    sizes_m_s = campaign.sizes_m_s(outcomes.transverse_m_s)
    totals = sizes_m_s.sum(axis=1)
    for burn, t_s, sizes in zip(
        campaign.policy.burns, campaign.policy.burn_s, sizes_m_s.T, strict=True
    ):
        figures = burn.size_m_s, sizes.mean(), np.percentile(sizes, 99), (sizes > 0).mean()
        burns.append(BurnStatistics(burn.name, epoch + t_s, *map(float, figures)))
    return MonteCarlo(
        samples=samples,
        seed=seed,
        full=full,
        closed_loop=loop.closed,
        targets=tuple(targets),
        burns=tuple(burns),
        mean_dv_m_s=float(totals.mean()),
        dv99_m_s=float(np.percentile(totals, 99)),
        phasing_errors_s=errors_s,
        total_dv_m_s=totals,
        _fan_t_s=loop.t_s,
        _fan_s=fan_s,
    )
