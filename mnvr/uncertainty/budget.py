"""How sure a plan is: the chain through its cleanups, and the odds at each target."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from dynamics.arrays import Array
from dynamics.time.epoch import Epoch
from mnvr.design.cleanups.policy import LARGE_CLEANUP_M_S, is_redesigned
from mnvr.design.plan import Design
from mnvr.design.timing_model import Terms, TimingModel
from mnvr.flight.finding import messages
from mnvr.flight.maneuver import Maneuver
from mnvr.uncertainty.campaign import Campaign
from mnvr.uncertainty.closed_loop import Loop, Outcomes
from mnvr.uncertainty.convergence import Convergence
from mnvr.uncertainty.equivalents import Equivalents
from mnvr.uncertainty.montecarlo import draws, merged

# The MSL relay paper's size for a final burn whose real size is not yet known.
USUAL_FINAL_DV_M_S = 0.1


@dataclass(frozen=True)
class ChainLink:
    """A burn or an event, with the 3σ timing error that has built up by then.

    ``kind`` is solved, given, cleanup or event. An event has no ΔV.
    """

    name: str
    kind: str
    epoch: Epoch
    three_sigma_s: float
    nominal_dv_m_s: float | None = None
    three_sigma_dv_m_s: float | None = None


@dataclass(frozen=True)
class TargetBudget:
    """The 3σ timing error at a target, and the chance, from 0 to 1, of its tolerance.

    The odds count the plan's own miss. Without cleanups, only the planned burns are redesigned.
    The earliest safe final burn is the first allowed one that leaves 3σ inside the tolerance.
    """

    name: str
    tolerance_s: float
    three_sigma_s: float
    odds: float
    three_sigma_without_cleanups_s: float
    odds_without_cleanups: float
    earliest_safe_burn: Epoch | None


@dataclass(frozen=True, eq=False)
class BudgetDetail:
    """For tables and plots. The lists have an entry for each target."""

    epoch: Epoch
    model: TimingModel
    terms_without_cleanups: list[Terms]
    # What those terms lack, where the last burn serves an earlier target and so not this one.
    left_by_earlier_burns_s: list[float]
    convergence: list[Convergence]
    t_s: Array
    three_sigma_s: Array
    per_second: Equivalents


@dataclass(frozen=True, eq=False)
class TimingBudget:
    """The odds at each target, and the chain of burns and events that leads there."""

    targets: tuple[TargetBudget, ...]
    chain: tuple[ChainLink, ...]
    notes: tuple[str, ...]
    _detail: BudgetDetail = field(repr=False)


def detail_of(budget: TimingBudget) -> BudgetDetail:
    return budget._detail


def _simulated(campaign: Campaign) -> tuple[Loop, Outcomes]:
    """The default Monte Carlo's own campaigns, so that the odds are one number everywhere."""
    loop = Loop(campaign)
    return loop, merged([loop.run(errors) for errors in draws(loop)])


def _odds(campaign: Campaign, outcomes: Outcomes) -> list[float]:
    return (np.abs(outcomes.phasing_error_s) <= campaign.policy.tolerance_s).mean(axis=0).tolist()


@dataclass(frozen=True)
class Prospects:
    """The odds at each target, the timing's 3σ along the way, and ΔV99 less the planned ΔV."""

    odds: list[float]
    t_s: Array
    three_sigma_s: Array
    statistical_m_s: float


def prospects_of(plan: Design) -> Prospects:
    campaign = Campaign.of(plan)
    loop, outcomes = _simulated(campaign)
    dv99_m_s = np.percentile(campaign.sizes_m_s(outcomes.transverse_m_s).sum(axis=1), 99)
    more_m_s = float(dv99_m_s) - sum(burn.size_m_s for burn in campaign.policy.burns)
    sigma_s = 3 * outcomes.late_s.std(axis=0, ddof=1)
    return Prospects(_odds(campaign, outcomes), loop.t_s, sigma_s, max(more_m_s, 0.0))


def _since_last_design(campaign: Campaign, event_s: float) -> Terms:
    policy, loop = campaign.policy, Loop(campaign)
    designed_s = [campaign.cutoffs_s[j] for j in loop.redesigned if policy.burn_s[j] < event_s]
    cutoff_s = max(designed_s, default=0.0)
    burns = zip(policy.burn_s, campaign.nominal_m_s[:, 1], strict=True)
    return campaign.model.terms(cutoff_s, event_s, [b for b in burns if b[0] >= cutoff_s and b[1]])


def _warnings(campaign: Campaign, outcomes: Outcomes) -> Iterator[str]:
    sizes_m_s = np.percentile(campaign.sizes_m_s(outcomes.transverse_m_s), 99, axis=0)
    for burn, size_m_s in zip(campaign.policy.burns, sizes_m_s, strict=True):
        if burn.role == "cleanup" and burn.is_solved and size_m_s >= LARGE_CLEANUP_M_S:
            yield (
                f'"{burn.name}" may grow to {size_m_s:.1f} m/s (its ΔV99), far more than a cleanup '
                "should be. A burn between it and the one before would keep it small."
            )
    if 3 * outcomes.late_s.std(axis=0).max() > campaign.model.period_s / 2:
        yield "The timing may drift by over half an orbit, so a burn may take another crossing."


def budget_of(plan: Design, final_dv_m_s: float) -> TimingBudget:
    epoch, campaign = plan.case.epoch, Campaign.of(plan)
    bare, policy = Campaign.of(plan, cleanups=False), campaign.policy
    loop, outcomes = _simulated(campaign)
    has_cleanups = len(bare.policy.burns) < len(policy.burns)
    bare_loop, unaided = _simulated(bare) if has_cleanups else (loop, outcomes)
    terms = [_since_last_design(bare, t_s) for t_s in policy.event_s]
    at_events_s = unaided.late_s[:, np.searchsorted(bare_loop.t_s, policy.event_s)]
    unaided_s = (3 * at_events_s.std(axis=0, ddof=1)).tolist()
    detail = BudgetDetail(
        epoch=epoch,
        model=campaign.model,
        terms_without_cleanups=terms,
        left_by_earlier_burns_s=[
            math.sqrt(whole_s**2 - own.three_sigma_s**2)
            if whole_s > 1.05 * own.three_sigma_s
            else 0.0
            for whole_s, own in zip(unaided_s, terms, strict=True)
        ],
        convergence=[
            Convergence.of(plan.case.rules, campaign.model, target, final_dv_m_s)
            for target in plan.targets
        ],
        t_s=loop.t_s,
        three_sigma_s=3 * outcomes.late_s.std(axis=0, ddof=1),
        per_second=Equivalents.of(plan.case.orbiter),
    )

    def by_then_s(t_s: float) -> float:
        return float(np.interp(t_s, detail.t_s, detail.three_sigma_s))

    def kind_of(burn: Maneuver) -> str:
        if not is_redesigned(burn):
            return "given"
        return "cleanup" if burn.role == "cleanup" else "solved"

    corrections_m_s = (3 * np.round(outcomes.transverse_m_s.std(axis=0), 12)).tolist()
    links = [
        ChainLink(burn.name, kind_of(burn), epoch + t_s, by_then_s(t_s), burn.size_m_s, size_m_s)
        for burn, t_s, size_m_s in zip(policy.burns, policy.burn_s, corrections_m_s, strict=True)
    ]
    odds, unaided_odds, targets = _odds(campaign, outcomes), _odds(bare, unaided), []
    for index, target in enumerate(plan.targets):
        sigma_s = by_then_s(policy.event_s[index])
        links.append(ChainLink(target.name, "event", target.epoch, sigma_s))
        safe_s = detail.convergence[index].earliest_safe_s
        targets.append(
            TargetBudget(
                name=target.name,
                tolerance_s=target.tolerance_s,
                three_sigma_s=sigma_s,
                odds=odds[index],
                three_sigma_without_cleanups_s=unaided_s[index],
                odds_without_cleanups=unaided_odds[index],
                earliest_safe_burn=None if safe_s is None else epoch + safe_s,
            )
        )
    notes = (*messages(plan.reservation.findings), *_warnings(campaign, outcomes))
    links.sort(key=lambda link: link.epoch)
    return TimingBudget(tuple(targets), tuple(links), notes, detail)
