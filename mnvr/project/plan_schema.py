"""The plans that mnvr keeps in a project file, and their burns."""

import math
from typing import Annotated, Any

from mnvr.flight.identity import Role
from mnvr.project.schema import Amount, Held, Place
from mnvr.project.values import BurnId, Date, DeltaV, Name, Number, Section, Whole, within

CURRENT, PREVIOUS, DELIVERED, LAST_SAVED = "Current", "Previous", "Delivered", "Last saved"


class SavedBurn(Section):
    id: BurnId | None = None
    name: Name
    role: Role = "maneuver"
    ignition: Date
    duration_s: Amount
    dv_rtn_m_s: DeltaV
    after: Date | None = None
    at: Place | None = None
    mean_anomaly_deg: Number | None = None
    given: bool = False
    attitude: Held = "RTN"
    dv_eme2000_m_s: DeltaV | None = None

    @property
    def dv_m_s(self) -> float:
        return math.hypot(*self.dv_rtn_m_s)


def attitude_key(attitude: str) -> dict[str, Any]:
    """RTN goes unsaid, so that a project with no other attitude keeps its earlier format."""
    return {} if attitude == "RTN" else {"attitude": attitude}


class SavedTarget(Section):
    name: Name
    phasing_error_s: Number
    odds: Annotated[Number, within(0, 1)] | None = None


class SavedGoal(Section):
    name: Name
    achieved: Number
    met: bool


class SavedPlan(Section):
    name: Name
    inputs: Name
    refined: bool = True
    after_delivery: Whole = 0
    burns: tuple[SavedBurn, ...] = ()
    reserved: tuple[SavedBurn, ...] = ()
    targets: tuple[SavedTarget, ...] = ()
    goals: tuple[SavedGoal, ...] = ()


class HistoryEntry(Section):
    """One orbit solution's phasing error at a target, before the burns still to be planned."""

    epoch: Date
    target: Name
    phasing_error_s: Number
    three_sigma_s: Amount = 0.0
    drag_scale: Amount = 1.0
