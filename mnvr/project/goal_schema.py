"""A project's goals, as they are asked for and as they were met."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from dynamics.errors import InputError
from dynamics.time.epoch import Epoch
from mnvr.project.plan_schema import SavedGoal
from mnvr.project.schema import Place, Positive
from mnvr.project.values import (
    AnyCase,
    Date,
    Direction,
    Latitude,
    Longitude,
    Name,
    Number,
    Section,
    within,
)

QuantityName = Annotated[
    Literal[
        "radius_km", "altitude_km", "latitude_deg", "longitude_deg",
        "a_km", "e", "i_deg", "node_deg", "periapsis_deg",
        "mean_a_km", "mean_e", "mean_i_deg", "mean_node_deg", "mean_periapsis_deg", "mean_period_s",
        "node_lmst_h", "walk_km", "beta_deg", "elevation_deg", "limb_deg", "range_km",
    ],
    AnyCase(),
]  # fmt: skip
# The keys that one quantity needs, and no other may have.
_OWN_KEYS = {
    "site_latitude_deg": "elevation_deg",
    "site_longitude_deg": "elevation_deg",
    "towards": "limb_deg",
    "neighbour": "range_km",
}


class GoalTable(Section):
    name: Name
    quantity: QuantityName
    epoch: Date | None = None
    start: Date | None = None
    stop: Date | None = None
    at: Place = "time"
    mean_anomaly_deg: Number = 0.0
    value: Number | None = None
    tolerance: Positive | None = None
    min: Number | None = None
    max: Number | None = None
    odds: Annotated[Number, within(0, 1)] | None = None
    site_latitude_deg: Latitude | None = None
    site_longitude_deg: Longitude | None = None
    towards: Direction | None = None
    neighbour: Name | None = None

    @model_validator(mode="after")
    def _has_dates(self) -> Self:
        if self.epoch is None and self.start is None and self.stop is None:
            raise InputError('"epoch" is missing. Give it, or a span from start to stop.')
        if self.epoch is not None and (self.start is not None or self.stop is not None):
            raise InputError("give an epoch, or a span from start to stop, not both.")
        self._check_paired("start", "stop")
        if self.start is not None and self.stop is not None and self.stop < self.start:
            raise InputError("it stops before it starts.")
        if self.mean_anomaly_deg and self.at != "mean anomaly":
            raise InputError('mean_anomaly_deg needs at = "mean anomaly".')
        return self

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        if self.value is not None and (self.min is not None or self.max is not None):
            raise InputError("give a value with its tolerance, or a min and a max, not both.")
        self._check_paired("value", "tolerance")
        if self.value is None and self.min is None and self.max is None:
            raise InputError('"value" is missing. Give it with a tolerance, or a min or a max.')
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError(f"its min, {self.min:g}, is above its max, {self.max:g}.")
        return self

    @model_validator(mode="after")
    def _suits_its_quantity(self) -> Self:
        for key, quantity in _OWN_KEYS.items():
            if getattr(self, key) is None and self.quantity == quantity:
                raise InputError(f'"{key}" is missing, which {quantity} needs.')
            if getattr(self, key) is not None and self.quantity != quantity:
                raise InputError(f"{key} is for {quantity}, and this is {self.quantity}.")
        return self

    def _check_paired(self, first: str, second: str) -> None:
        for given, other in ((first, second), (second, first)):
            if getattr(self, given) is not None and getattr(self, other) is None:
                raise InputError(f'"{other}" is missing, which goes with {given}.')

    @property
    def span(self) -> tuple[Epoch, Epoch]:
        first, last = self.epoch or self.start, self.epoch or self.stop
        assert first is not None
        assert last is not None
        return first, last


class DeliveredGoal(GoalTable):
    achieved: Number
    met: bool


def saved_goals(goals: Sequence[DeliveredGoal]) -> tuple[SavedGoal, ...]:
    return tuple(SavedGoal(name=g.name, achieved=g.achieved, met=g.met) for g in goals)


def goals_key(goals: tuple[Section, ...]) -> dict[str, Any]:
    """None go unsaid, so that a project without goals keeps its earlier format."""
    return {"goals": goals} if goals else {}
