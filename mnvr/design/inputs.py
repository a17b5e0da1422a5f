"""What the design reads of the designer's tables. A project's own checked tables fit these."""

from typing import Any, Literal, Protocol

from dynamics.time.epoch import Epoch


class Target(Protocol):
    """A relay target: a latitude to cross, or a site to pass, at an epoch."""

    name: str
    epoch: Epoch
    latitude_deg: float | None
    latitude_kind: Literal["planetocentric", "planetodetic"]
    direction: Literal["ascending", "descending"]
    tolerance_s: float
    node_lmst: str | None
    node_lmst_early_s: float
    node_lmst_late_s: float
    site_latitude_deg: float | None
    site_longitude_deg: float | None
    mask_deg: float

    def __hash__(self) -> int: ...
    def accuracy_s(self, before_s: float) -> float: ...


class Limits(Protocol):
    """On the dates and the sizes of the burns that mnvr proposes."""

    opportunities: tuple[Epoch, ...]
    earliest: Epoch | None
    chosen: tuple[Epoch, ...] | None
    max_burns: int
    min_dv_m_s: float
    max_dv_m_s: float
    min_spacing_days: float
    quiet_days: float
    prograde_only: bool
    walk_band_km: float | None
    pairs: bool

    @property
    def at(self) -> str | None: ...
    @property
    def in_view_of(self) -> tuple[str, ...]: ...
    @property
    def has_opportunities(self) -> bool: ...
    @property
    def repeats(self) -> tuple[tuple[Epoch, float, Epoch | None], ...]: ...
    @property
    def blackout_spans(self) -> tuple[tuple[Epoch, Epoch], ...]: ...
    @property
    def largest_given_m_s(self) -> float: ...


class ErrorModel(Protocol):
    """All at 3σ."""

    drag_mm_s_per_orbit: float | None
    drag_bias: float
    drag_noise: float
    drag_noise_growth: Literal["linear", "random walk"]
    desat_mm_s: float
    desat_interval_days: float
    desats: Literal["bias", "independent"]
    od_period_s: float
    gates_proportional: float
    cutoff_days: float
    cleanups: tuple[Epoch, ...] | None

    def execution_m_s(self, dv_m_s: Any) -> Any: ...


class ScienceOrbit(Protocol):
    """What station-keeping holds, and on which dates it may burn."""

    repeat_orbits: int
    walk_west_km: float | None
    band_km: float
    first: Epoch | None
    every_days: float
    frozen_e: float | None
    frozen_periapsis_deg: float
    node_lmst: str | None
    node_lmst_band_s: float
    return_days: float
