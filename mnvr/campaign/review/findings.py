"""What a review finds."""

from dataclasses import dataclass, field

from dynamics.time.epoch import Epoch
from mnvr.flight.geometry.descent import DescentView

PASS, WARN, FAIL, UNCHECKED = "pass", "warn", "fail", "unchecked"
# The check, of a campaign alone, that the plan is still the one delivered.
UNDELIVERED = "delivery"


@dataclass(frozen=True)
class Check:
    """One check of one subject. ``result`` is pass, warn, fail, or unchecked for want of an input.

    The message has the figure, the limit, and what would mend it.
    """

    check: str
    subject: str
    result: str
    message: str
    # Whether it is unchecked because an input that was given is bad.
    _is_fault: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class CloseApproach:
    """A least distance to a neighbour, as predicted; and the least with the timing up to 3σ off.

    ``early_s`` is how early the orbiter would have to be for that.
    """

    name: str
    epoch: Epoch
    distance_km: float
    speed_km_s: float
    three_sigma_s: float
    worst_distance_km: float
    early_s: float


@dataclass(frozen=True)
class Backup:
    """A burn's stand-in on the next allowed date, by the estimate; with no such date, Nones.

    ``total_dv_m_s`` is what the plan would then cost, and ``odds`` the lowest among its targets,
    if it would meet them all.
    """

    name: str
    id: str
    ignition: Epoch | None
    dv_m_s: float | None
    total_dv_m_s: float | None
    odds: float | None
    on_time: bool


@dataclass(frozen=True)
class PropellantItem:
    """One line of the budget: spent, planned, statistical or way back.

    ``left_kg`` is what remains after it; None if ``spacecraft.propellant_kg`` is not given.
    """

    name: str
    dv_m_s: float
    mass_kg: float
    left_kg: float | None


@dataclass(frozen=True, eq=False)
class Review:
    """A plan is ``go`` if no check fails."""

    checks: tuple[Check, ...]
    close_approaches: tuple[CloseApproach, ...]
    backups: tuple[Backup, ...]
    propellant: tuple[PropellantItem, ...]
    _epoch: Epoch = field(repr=False)
    _descents: dict[str, DescentView] = field(repr=False)

    @property
    def go(self) -> bool:
        return not having(self, FAIL)


def having(review: Review, result: str) -> list[Check]:
    return [check for check in review.checks if check.result == result]


def faults_of(review: Review) -> list[Check]:
    return [check for check in review.checks if check._is_fault]


def descents_of(review: Review) -> tuple[Epoch, dict[str, DescentView]]:
    """By their targets' names, with the epoch that their times count from."""
    return review._epoch, review._descents


def unreadable(check: str, subject: str, cause: object) -> Check:
    return Check(check, subject, UNCHECKED, f'"{subject}" is not checked: {cause}', _is_fault=True)


def minute_of(epoch: Epoch) -> str:
    return f"{epoch.iso('UTC', 0)[:16].replace('T', ' ')} UTC"
