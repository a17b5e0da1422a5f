"""The tables that a designer writes. descriptions.toml describes each key."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator
from pydantic_core import PydanticCustomError

from dynamics.errors import InputError
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.project.values import (
    AnyCase,
    BurnId,
    Clock,
    Date,
    DeltaV,
    Latitude,
    Longitude,
    Name,
    Number,
    Section,
    Text,
    Vector,
    Whole,
    choices_of,
    within,
)
from mnvr.runtime import limits

Place = Annotated[
    Literal["periapsis", "apoapsis", "ascending node", "descending node", "mean anomaly", "time"],
    AnyCase(),
]
PLACES = choices_of(Place)
Held = Annotated[
    Literal["RTN", "velocity", "inertial"], AnyCase(tnw="velocity", eme2000="inertial")
]
Part = Annotated[Literal["radial", "transverse", "normal", "time"], AnyCase()]
Attractor = Annotated[
    Literal[
        "Sun", "Mercury", "Venus", "Earth", "Moon", "Mars", "Jupiter", "Saturn", "Uranus", "Neptune"
    ],
    AnyCase(),
]
Days = Annotated[Number, within(0, limits.SPAN_DAYS)]
Share = Annotated[Number, within(0, 100)]
Amount = Annotated[Number, within(0, 1e9)]
Positive = Annotated[Number, Field(gt=0)]


class MeanOrbit(Section):
    a_km: Positive
    e: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    i_deg: Annotated[Number, within(0, 180)]
    node_deg: Number | None = None
    node_lmst: Clock | None = None
    periapsis_deg: Number = 0.0
    mean_anomaly_deg: Number = 0.0

    @model_validator(mode="after")
    def _one_node(self) -> Self:
        if self.node_deg is not None and self.node_lmst is not None:
            raise InputError("give the node as node_deg or as node_lmst, not both.")
        return self


class Orbit(Section):
    body: Annotated[Literal["Mars", "Moon"], AnyCase()] = "Mars"
    epoch: Date | None = None
    frame: Annotated[
        Literal["EME2000", "MME", "MARSIAU", "body-fixed"], AnyCase(j2000="EME2000", icrf="EME2000")
    ] = "EME2000"
    position_km: Vector | None = None
    velocity_km_s: Vector | None = None
    mean: MeanOrbit | None = None
    file: Name | None = None
    object_id: Whole | None = None
    use_as_reference: bool = False

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.position_km is None) != (self.velocity_km_s is None):
            raise InputError("a state needs both position_km and velocity_km_s.")
        if sum(source is not None for source in (self.position_km, self.mean, self.file)) != 1:
            raise InputError(
                "give exactly one of a state (position_km and velocity_km_s), an [orbit.mean] "
                "table, and a file."
            )
        if self.epoch is None and self.file is None:
            raise InputError("it needs an epoch.")
        if self.use_as_reference and self.file is None:
            raise InputError("use_as_reference needs an ephemeris file.")
        return self


class Plate(Section):
    name: Text = ""
    area_m2: Annotated[Number, Field(gt=0, le=1e6)]
    points_at: Annotated[Literal["nadir", "Sun", "Earth"], AnyCase()] = "nadir"
    normal: Vector = (1.0, 0.0, 0.0)
    attitude: Name | None = None
    specular: Annotated[Number, within(0, 1)] = 0.1
    diffuse: Annotated[Number, within(0, 1)] = 0.2
    two_sided: bool = True

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.specular + self.diffuse > 1:
            raise InputError("specular and diffuse add up to more than 1.")
        if max(map(abs, self.normal)) < 1e-9:
            raise InputError("its normal must not be zero.")
        return self


class Spacecraft(Section):
    name: Name = "Orbiter"
    id: Name = "UNKNOWN"
    naif_id: Annotated[Whole, within(-(2**31) + 1, -1)] = -999
    mass_kg: Annotated[Number, within(0.01, 1e7)] = 1250.0
    mass_epoch: Date | None = None
    propellant_kg: Amount | None = None
    thrust_n: Annotated[Number, within(1e-6, 1e7)] = 132.0
    isp_s: Annotated[Number, within(10, 1e5)] = 215.0
    drag_area_m2: Amount = 35.0
    drag_coefficient: Share = 2.1
    solar_area_m2: Amount | None = None
    reflectivity: Share = 1.3
    plates: Annotated[tuple[Plate, ...], Field(max_length=limits.PLATES)] = ()


class DatedScale(Section):
    epoch: Date
    scale: Amount


class Drag(Section):
    model: Annotated[Literal["none", "exponential", "seasonal", "table"] | None, AnyCase()] = None
    density_kg_m3: Annotated[Number, Field(gt=0, le=10)] = 2.5e-13
    altitude_km: Annotated[Number, within(0, 1e4)] = 250.0
    scale_height_km: Annotated[Number, within(1, 1e4)] = 28.0
    file: Name | None = None
    mm_s_per_orbit: Annotated[Number, within(0, 1e5)] | None = None
    scale: Amount = 1.0
    scale_by_date: tuple[DatedScale, ...] = ()
    learn: bool = True

    @model_validator(mode="after")
    def _table_has_file(self) -> Self:
        if self.model == "table" and self.file is None:
            raise InputError('the model "table" needs a file.')
        return self


class Desats(Section):
    model: Annotated[Literal["impulses", "mean"], AnyCase()] = "impulses"
    dv_rtn_mm_s: Vector = (0.0, 0.0, 0.0)
    interval_days: Annotated[Number, within(0.05, 1000)] = 2.0
    epochs: tuple[Date, ...] = ()


class Forces(Section):
    gravity: Name | None = None
    degree: Annotated[Whole, within(0, 1200)] | None = None
    orientation: Annotated[
        Literal["IAU2009", "MRO120D", "MOON_PA", "IAU1991", "IAU1994"] | None, AnyCase()
    ] = None
    third_bodies: tuple[Attractor, ...] | None = None
    solar_pressure: bool = True
    use_plates: bool = True
    solid_tides: bool | None = None
    seasonal_j3: bool | None = None
    kernels: tuple[Name, ...] = ()
    accuracy_m: Annotated[Number, within(0.001, 1000)] = 1.0
    drag: Drag = Field(default_factory=Drag)
    desats: Desats = Field(default_factory=Desats)


class Accuracy(Section):
    """Until this many days before the event, the target may still move by this much."""

    days_before: Days
    seconds: Amount


class Target(Section):
    name: Name
    epoch: Date
    latitude_deg: Latitude | None = None
    latitude_kind: Annotated[
        Literal["planetocentric", "planetodetic"],
        AnyCase(planetographic="planetodetic", areographic="planetodetic"),
    ] = "planetocentric"
    direction: Annotated[
        Literal["ascending", "descending"], AnyCase(asc="ascending", desc="descending")
    ] = "ascending"
    tolerance_s: Positive = 30.0
    node_lmst: Clock | None = None
    node_lmst_early_s: Amount = 600.0
    node_lmst_late_s: Amount = 30.0
    site_latitude_deg: Latitude | None = None
    site_longitude_deg: Longitude | None = None
    mask_deg: Annotated[Number, within(0, 89)] = 10.0
    accuracy: tuple[Accuracy, ...] = ()
    lander_file: Name | None = None
    lander_id: Whole | None = None
    relay_frequency_mhz: Positive = 401.585625

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if self.latitude_deg is None and None in (self.site_latitude_deg, self.site_longitude_deg):
            raise PydanticCustomError("no_place", "neither a latitude nor a whole site")
        return self

    def accuracy_s(self, before_s: float) -> float:
        """How far the target may yet move, this long before it."""
        ahead = (a.seconds for a in self.accuracy if before_s > a.days_before * DAY_S)
        return max(ahead, default=0.0)


class ManeuverTable(Section):
    id: BurnId | None = None
    name: Name
    after: Date
    at: Place = "periapsis"
    mean_anomaly_deg: Number = 0.0
    dv_rtn_m_s: DeltaV | None = None
    mean_period_s: Positive | None = None
    flown: bool = False
    solve_for: Annotated[Literal["timing", "local time", "both"] | None, AnyCase()] = None
    vary: tuple[Part, ...] | None = None
    attitude: Held = "RTN"

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.dv_rtn_m_s is not None and self.mean_period_s is not None:
            raise InputError("give dv_rtn_m_s or mean_period_s, not both.")
        if self.flown and self.dv_rtn_m_s is None:
            raise InputError("a flown maneuver needs its dv_rtn_m_s.")
        if self.mean_anomaly_deg and "at" not in self.model_fields_set:
            raise InputError('mean_anomaly_deg needs at = "mean anomaly".')
        if self.vary is not None and not set(self.vary) - {"time"}:
            raise InputError('vary needs at least one of "radial", "transverse" and "normal".')
        return self

    @property
    def is_open(self) -> bool:
        return self.dv_rtn_m_s is None and self.mean_period_s is None


class Design(Section):
    orbit_counts: tuple[Annotated[Whole, within(-1000, 1000)], ...] | None = None


class Rule(Section):
    first: Date
    every_days: Annotated[Number, within(0.1, limits.SPAN_DAYS)] = 14.0
    last: Date | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last and self.last < self.first:
            raise InputError("its last date comes before its first.")
        return self


class Span(Section):
    start: Date
    stop: Date

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.stop < self.start:
            raise InputError("it stops before it starts.")
        return self

    @property
    def stops_on_a_bare_date(self) -> bool:
        return ":" not in self.stop.text

    @property
    def end(self) -> Epoch:
        """From a date to the same date can only mean that whole day."""
        return self.stop + DAY_S * (self.stops_on_a_bare_date and self.stop == self.start)


class Sequence(Section):
    opportunities: tuple[Date, ...] = ()
    rules: tuple[Rule, ...] = ()
    blackouts: tuple[Span, ...] = ()
    earliest: Date | None = None
    chosen: tuple[Date, ...] | None = None
    at: Place | None = None
    max_burns: Annotated[Whole, within(1, 150)] = 3
    min_dv_m_s: Annotated[Number, within(0, 100)] = 0.02
    max_dv_m_s: Annotated[Number, Field(gt=0, le=10_000)] = 20.0
    min_spacing_days: Days = 0.0
    quiet_days: Days = 0.0
    prograde_only: bool = False
    walk_band_km: Positive | None = None
    pairs: bool = False
    require: tuple[Annotated[Literal["earth view", "sunlight"], AnyCase()], ...] = ()

    @model_validator(mode="after")
    def _sizes_in_order(self) -> Self:
        if self.min_dv_m_s > self.max_dv_m_s:
            raise InputError("min_dv_m_s is above max_dv_m_s.")
        return self

    @property
    def in_view_of(self) -> tuple[str, ...]:
        return tuple(sorted({"Earth" if view == "earth view" else "Sun" for view in self.require}))

    @property
    def has_opportunities(self) -> bool:
        return bool(self.opportunities or self.rules)

    @property
    def repeats(self) -> tuple[tuple[Epoch, float, Epoch | None], ...]:
        return tuple((rule.first, rule.every_days, rule.last) for rule in self.rules)

    @property
    def blackout_spans(self) -> tuple[tuple[Epoch, Epoch], ...]:
        return tuple((blackout.start, blackout.end) for blackout in self.blackouts)

    @property
    def largest_given_m_s(self) -> float:
        """The usual largest burn is a phasing burn's, so it binds others only if it is given."""
        return self.max_dv_m_s if "max_dv_m_s" in self.model_fields_set else math.inf


class Uncertainty(Section):
    """All at 3σ."""

    drag_mm_s_per_orbit: Amount | None = None
    drag_bias: Share = 0.30
    drag_noise: Share = 1.05
    drag_noise_growth: Annotated[Literal["linear", "random walk"], AnyCase()] = "linear"
    desat_mm_s: Amount = 0.7
    desat_interval_days: Annotated[Number, within(0.05, 1000)] = 2.0
    desats: Annotated[Literal["bias", "independent"], AnyCase()] = "bias"
    od_period_s: Amount = 0.003
    gates_fixed_m_s: Amount = 0.005
    gates_proportional: Annotated[Number, within(0, 1)] = 0.02
    cutoff_days: Days = 7.0
    cleanups: tuple[Date, ...] | None = None

    def execution_m_s(self, dv_m_s: Any) -> Any:
        """Gates's error in the size of a burn, or of each in an array."""
        return (self.gates_fixed_m_s**2 + (self.gates_proportional * dv_m_s) ** 2) ** 0.5


class Upkeep(Section):
    days: Annotated[Number, within(1, limits.SPAN_DAYS)] | None = None
    repeat_orbits: Annotated[Whole, within(1, 100_000)] = 211
    walk_west_km: Number | None = None
    band_km: Positive = 10.0
    first: Date | None = None
    every_days: Annotated[Number, within(1, 1000)] = 28.0
    frozen_e: Annotated[Number, Field(ge=0, lt=1)] | None = None
    frozen_periapsis_deg: Number = 270.0
    node_lmst: Clock | None = None
    node_lmst_band_s: Positive = 900.0
    return_days: Annotated[Number, within(1, limits.SPAN_DAYS)] = 180.0


class ReviewLimits(Section):
    min_odds: Annotated[Number, within(0, 1)] = 0.99
    min_altitude_km: Amount | None = None
    min_distance_km: Amount = 10.0


class Neighbour(Section):
    name: Name
    file: Name
    object_id: Whole | None = None


# The names that mnvr gives to the plans that it keeps.
