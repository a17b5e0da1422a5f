"""The entries of a project's log, which says what happened. descriptions.toml describes them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dynamics.errors import InputError
from mnvr.project.goal_schema import DeliveredGoal
from mnvr.project.plan_schema import SavedBurn
from mnvr.project.schema import Amount, Positive, Target
from mnvr.project.values import (
    BurnId,
    Date,
    DeltaV,
    Name,
    Number,
    Section,
    Text,
    Vector,
    Whole,
    within,
)

# The source of a solution that is mnvr's own.
FITTED = "an orbit fit"


class PhasingError(Section):
    """At one target, before the burns still to be planned."""

    name: Name
    phasing_error_s: Number
    three_sigma_s: Amount = 0.0
    as_delivered_s: Number | None = None


class Solution(Section):
    """An orbit solution, in EME2000. One from format 1 has no state."""

    kind: Literal["solution"]
    epoch: Date
    source: Name | None = None
    position_km: Vector | None = None
    velocity_km_s: Vector | None = None
    mass_kg: Positive | None = None
    drag_scale: Amount = 1.0
    fitted_drag: bool = False
    od_period_s: Amount | None = None
    drag_error: Amount | None = None
    doubts: tuple[Text, ...] = ()
    targets: tuple[PhasingError, ...] = ()

    @model_validator(mode="after")
    def _whole_state(self) -> Self:
        if len({part is None for part in (self.position_km, self.velocity_km_s, self.mass_kg)}) > 1:
            raise InputError("a solution's state needs position_km, velocity_km_s and mass_kg.")
        return self


class Replanning(Section):
    """The campaign was brought up to a date, perhaps from a kept plan and not the delivered one."""

    kind: Literal["replanning"]
    epoch: Date
    plan: Name | None = None
    drag_scale: Amount = 1.0
    targets: tuple[PhasingError, ...] = ()


class DeliveredTarget(Target):
    phasing_error_s: Number = 0.0
    odds: Annotated[Number, within(0, 1)] | None = None


class DeliveredFile(Section):
    name: Name
    sha256: Name


class LoggedCheck(Section):
    check: Name
    subject: Text = ""
    result: Literal["pass", "warn", "fail", "unchecked"]
    message: Text = ""


class Delivery(Section):
    """It takes the place of every burn that was delivered for a later time."""

    kind: Literal["delivery"]
    number: Whole
    epoch: Date
    inputs: Name
    refined: bool = True
    migrated: bool = False
    burns: tuple[SavedBurn, ...] = ()
    reserved: tuple[SavedBurn, ...] = ()
    targets: tuple[DeliveredTarget, ...] = ()
    goals: tuple[DeliveredGoal, ...] = ()
    files: tuple[DeliveredFile, ...] = ()
    go: bool | None = None
    waiver: Text | None = None
    checks: tuple[LoggedCheck, ...] = ()

    @model_validator(mode="after")
    def _burns_have_ids(self) -> Self:
        ids = [burn.id for burn in (*self.burns, *self.reserved)]
        if None in ids or len(set(ids)) < len(ids):
            raise InputError("each burn of a delivery needs an id of its own.")
        return self


class Execution(Section):
    """What became of a burn. ``as_planned`` describes one that was never delivered."""

    kind: Literal["execution"]
    burn: BurnId
    outcome: Literal["flown", "reconstructed", "missed", "cancelled"]
    ignition: Date | None = None
    dv_rtn_m_s: DeltaV | None = None
    as_planned: SavedBurn | None = None

    @model_validator(mode="after")
    def _figures_suit_outcome(self) -> Self:
        figures = self.ignition is not None, self.dv_rtn_m_s is not None
        if self.outcome == "reconstructed" and not all(figures):
            raise InputError("a reconstructed burn needs its ignition and its dv_rtn_m_s.")
        if self.outcome != "reconstructed" and any(figures):
            raise InputError(
                f'only a reconstructed burn has an ignition or a ΔV here, not one "{self.outcome}".'
            )
        return self


Entry = Annotated[Solution | Replanning | Delivery | Execution, Field(discriminator="kind")]
