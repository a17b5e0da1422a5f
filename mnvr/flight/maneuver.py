"""A maneuver: what is asked for. What is then flown is a burn."""

import math
from dataclasses import dataclass, replace

from dynamics.compiled.triples import Triple
from dynamics.elements.keplerian import NEAR_CIRCULAR
from dynamics.forces.thrust import Attitude
from dynamics.time.epoch import Epoch
from mnvr.flight.identity import Role, new_id
from mnvr.flight.orbiter import Orbiter

_ANOMALY_AT = {"periapsis": 0.0, "apoapsis": math.pi}


@dataclass(frozen=True)
class Firing:
    """How long a burn lasted and what it used, as an OPM gives them. Zero is for not given."""

    duration_s: float
    fuel_kg: float


@dataclass(frozen=True)
class Maneuver:
    """When to look for its place, and how large it is. With no ΔV or period it is open."""

    name: str
    after_s: float
    at: str = "time"
    # Of a place that is a "mean anomaly", an "argument of latitude" or a "true longitude".
    angle: float = 0.0
    dv_rtn_m_s: Triple | None = None
    mean_period_s: float | None = None
    solve_for: str = "timing"
    from_file: Firing | None = None
    # Its place among the project's maneuvers, if it is one of them.
    index: int | None = None
    id: str = ""
    role: Role = "maneuver"
    is_flown: bool = False
    # Whether mnvr found its size.
    is_solved: bool = False
    # The ΔV that the plan now held has for it.
    promised_m_s: Triple | None = None
    attitude: Attitude = "RTN"
    # An inertial burn that has been commanded keeps this direction, whatever the orbit does.
    dv_eme2000_m_s: Triple | None = None
    # Which of radial, transverse, normal and time the designer leaves free; none for the usual.
    vary: tuple[str, ...] = ()
    # How long after its place it is flown.
    shift_s: float = 0.0
    # "Earth" and "Sun": those that must be above the limb throughout.
    in_view_of: tuple[str, ...] = ()

    @property
    def is_open(self) -> bool:
        return self.dv_rtn_m_s is None and self.mean_period_s is None

    @property
    def size_m_s(self) -> float:
        return math.hypot(*(self.dv_rtn_m_s or ()))

    @property
    def is_plane_change(self) -> bool:
        return abs((self.dv_rtn_m_s or (0.0, 0.0, 0.0))[2]) > self.size_m_s / 2

    def sized(
        self, transverse_m_s: float, normal_m_s: float = 0.0, radial_m_s: float = 0.0
    ) -> "Maneuver":
        dv_m_s = float(radial_m_s) + 0.0, float(transverse_m_s) + 0.0, float(normal_m_s) + 0.0
        return replace(self, dv_rtn_m_s=dv_m_s, is_solved=True, dv_eme2000_m_s=None)


def usual_place(orbiter: Orbiter) -> str:
    """For a burn that mnvr places itself: on its date, unless periapsis is much cheaper."""
    return "periapsis" if orbiter.mean.e > NEAR_CIRCULAR else "time"


def maneuver_at(name: str, after_s: float, at: str, mean_anomaly_deg: float = 0.0) -> Maneuver:
    return Maneuver(name, after_s, at, _ANOMALY_AT.get(at, math.radians(mean_anomaly_deg)))


def proposed(role: Role, name: str, after_s: float, at: str, epoch: Epoch) -> Maneuver:
    """One that mnvr dates. Its id comes from its first date, so each solve gives it the same."""
    burn_id = new_id(f"{role} {round((epoch + after_s).tdb_s / 60)}")
    return replace(maneuver_at(name, after_s, at), id=burn_id, role=role)
