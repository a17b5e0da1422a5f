"""How a sequence was chosen, and what it holds in reserve."""

from dataclasses import dataclass

from dynamics.time.epoch import Epoch
from mnvr.design.sequence.program import Constraints


@dataclass(frozen=True)
class Stage:
    """A chosen burn, seen from the next target: the phasing error that it finds and leaves.

    ``three_sigma_s`` is the uncertainty after it, and ``target_accuracy_s`` how far the target
    itself may yet move.
    """

    name: str
    opportunity: Epoch
    target: str
    transverse_m_s: float
    error_before_s: float
    error_after_s: float
    three_sigma_s: float
    target_accuracy_s: float


@dataclass(frozen=True)
class Alternative:
    """Other dates that would serve, and their burns by the mean-period estimate."""

    opportunities: tuple[Epoch, ...]
    transverse_m_s: tuple[float, ...]
    total_dv_m_s: float


@dataclass(frozen=True)
class Contingency:
    """A spare opportunity after a target's last burn, and how far the smallest burn moves it."""

    target: str
    opportunity: Epoch
    authority_s: float
    three_sigma_s: float


@dataclass(frozen=True, eq=False)
class Selection:
    stages: tuple[Stage, ...]
    runners_up: tuple[Alternative, ...]
    contingencies: tuple[Contingency, ...]
    constraints: Constraints
    gap: float
