"""Design spacecraft maneuvers for an orbiter at Mars or the Moon: state what must hold.

    project = mnvr.load("insight-edm.mnvr")
    plan = mnvr.plan(project)
    mnvr.export(plan, "delivery/")

The names in ``__all__`` are the public API. Every submodule is internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "2.0.0"

if TYPE_CHECKING:
    from dynamics.errors import CancelledError, ImpactError, InputError, MnvrError, NoSolutionError
    from dynamics.time.epoch import Epoch
    from mnvr.campaign.importing import TargetImport, import_targets
    from mnvr.campaign.plan import OsmSequence, Plan, choose_sequence, plan, solve
    from mnvr.campaign.recording import record
    from mnvr.campaign.replanning import Change, Replan, replan
    from mnvr.campaign.review.findings import Backup, Check, CloseApproach, PropellantItem, Review
    from mnvr.campaign.review.reviewing import review
    from mnvr.campaign.status import (
        BurnStatus,
        DeliveryStatus,
        GoalStatus,
        SolutionStatus,
        Status,
        TargetStatus,
        status,
    )
    from mnvr.campaign.studies.odds import monte_carlo, timing_budget
    from mnvr.design.plan import Arrival, Branch, Burn, GoalResult
    from mnvr.design.sequence.selection import Alternative, Contingency, Stage
    from mnvr.navigation.solution import OrbitFit, determine_orbit
    from mnvr.present.exporting import deliver, export
    from mnvr.project.examples import example
    from mnvr.project.loading import load
    from mnvr.project.model import Project
    from mnvr.project.saving import save
    from mnvr.scenario.ephemeris import Ephemeris, propagate
    from mnvr.uncertainty.budget import ChainLink, TargetBudget, TimingBudget
    from mnvr.uncertainty.montecarlo import BurnStatistics, MonteCarlo, TargetOdds

__all__ = [
    "Alternative",
    "Arrival",
    "Backup",
    "Branch",
    "Burn",
    "BurnStatistics",
    "BurnStatus",
    "CancelledError",
    "ChainLink",
    "Change",
    "Check",
    "CloseApproach",
    "Contingency",
    "DeliveryStatus",
    "Ephemeris",
    "Epoch",
    "GoalResult",
    "GoalStatus",
    "ImpactError",
    "InputError",
    "MnvrError",
    "MonteCarlo",
    "NoSolutionError",
    "OrbitFit",
    "OsmSequence",
    "Plan",
    "Project",
    "PropellantItem",
    "Replan",
    "Review",
    "SolutionStatus",
    "Stage",
    "Status",
    "TargetBudget",
    "TargetImport",
    "TargetOdds",
    "TargetStatus",
    "TimingBudget",
    "choose_sequence",
    "deliver",
    "determine_orbit",
    "example",
    "export",
    "import_targets",
    "load",
    "monte_carlo",
    "plan",
    "propagate",
    "record",
    "replan",
    "review",
    "save",
    "solve",
    "status",
    "timing_budget",
]

# Each name is imported on first use, so that `mnvr --help` does not wait for numba.
_MODULES = {
    "dynamics.errors": "CancelledError ImpactError InputError MnvrError NoSolutionError",
    "dynamics.time.epoch": "Epoch",
    "mnvr.campaign.importing": "TargetImport import_targets",
    "mnvr.campaign.recording": "record",
    "mnvr.campaign.replanning": "Change Replan replan",
    "mnvr.campaign.review.findings": "Backup Check CloseApproach PropellantItem Review",
    "mnvr.campaign.review.reviewing": "review",
    "mnvr.campaign.status": "BurnStatus DeliveryStatus GoalStatus SolutionStatus Status "
    "TargetStatus status",
    "mnvr.campaign.plan": "OsmSequence Plan choose_sequence plan solve",
    "mnvr.campaign.studies.odds": "monte_carlo timing_budget",
    "mnvr.design.plan": "Arrival Branch Burn GoalResult",
    "mnvr.design.sequence.selection": "Alternative Contingency Stage",
    "mnvr.present.exporting": "deliver export",
    "mnvr.navigation.solution": "OrbitFit determine_orbit",
    "mnvr.project.examples": "example",
    "mnvr.project.loading": "load",
    "mnvr.project.model": "Project",
    "mnvr.project.saving": "save",
    "mnvr.scenario.ephemeris": "Ephemeris propagate",
    "mnvr.uncertainty.budget": "ChainLink TargetBudget TimingBudget",
    "mnvr.uncertainty.montecarlo": "BurnStatistics MonteCarlo TargetOdds",
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names.split():
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'mnvr' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
