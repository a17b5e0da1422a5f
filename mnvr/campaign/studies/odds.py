"""The odds of a plan: by the timing budget, and by Monte Carlo."""

import math
from concurrent.futures import Executor

from dynamics import progress as reporting
from dynamics.errors import InputError
from mnvr.campaign.plan import Plan, design_of
from mnvr.runtime import limits
from mnvr.scenario.portable import PortableProject
from mnvr.uncertainty.budget import USUAL_FINAL_DV_M_S, TimingBudget, budget_of, prospects_of
from mnvr.uncertainty.montecarlo import USUAL_SAMPLES, MonteCarlo, simulate


def timing_budget(plan: Plan, *, final_dv_m_s: float = USUAL_FINAL_DV_M_S) -> TimingBudget:
    """The plan's 3σ timing error and its odds at each target, with and without cleanups.

    ``final_dv_m_s`` is the size assumed in finding the earliest safe final burn.
    """
    if not plan.targets:
        raise InputError("a timing budget needs a project with targets.")
    if not math.isfinite(final_dv_m_s):
        raise InputError("the final burn's ΔV must be a finite number.")
    return budget_of(design_of(plan), final_dv_m_s)


def odds_of(plan: Plan) -> list[float]:
    return prospects_of(design_of(plan)).odds


def monte_carlo(
    plan: Plan,
    *,
    samples: int = USUAL_SAMPLES,
    seed: int = 0,
    full: bool = False,
    closed_loop: bool = True,
    executor: Executor | None = None,
    progress: reporting.Callback | None = None,
) -> MonteCarlo:
    """Simulate the plan many times under the project's [uncertainty].

    In a closed loop each later burn and cleanup is redesigned at its cutoff, and skipped when it
    is under the smallest burn. ``full`` uses the propagator, on ``executor`` if one is given.
    """
    if not plan.targets:
        raise InputError("Monte Carlo needs a project with targets.")
    if not 2 <= samples <= limits.CAMPAIGNS or seed < 0:
        raise InputError(f"use 2 to {limits.CAMPAIGNS:,} samples, and a seed of zero or more.")
    case_on_worker = PortableProject(plan.project).case if full else None
    with reporting.watch(progress), reporting.stage("Simulating campaigns"):
        return simulate(design_of(plan), int(samples), seed, closed_loop, case_on_worker, executor)
