"""Burns and desaturations."""

import math
from dataclasses import dataclass
from typing import Literal

from dynamics.compiled.caching import inlined
from dynamics.compiled.triples import Matrix, Triple, combine, cross, unit

STANDARD_GRAVITY_M_S2 = 9.80665
# The axes in which a burn's direction is held. Compiled code knows each by its place in the list.
Attitude = Literal["RTN", "velocity", "inertial"]
ATTITUDES: tuple[Attitude, ...] = ("RTN", "velocity", "inertial")


@dataclass(frozen=True)
class Engine:
    thrust_n: float
    isp_s: float

    @property
    def exhaust_m_s(self) -> float:
        return self.isp_s * STANDARD_GRAVITY_M_S2

    @property
    def flow_kg_s(self) -> float:
        return self.thrust_n / self.exhaust_m_s

    def fuel_kg(self, mass_kg: float, dv_m_s: float) -> float:
        """The rocket equation. Given minus the ΔV and the final mass, it gives minus the fuel."""
        return -mass_kg * math.expm1(-dv_m_s / self.exhaust_m_s)

    def duration_s(self, mass_kg: float, dv_m_s: float) -> float:
        return self.fuel_kg(mass_kg, dv_m_s) / self.flow_kg_s


@dataclass(frozen=True)
class FiniteBurn:
    """Constant thrust from ``start_s``, in a direction that its attitude holds.

    Held along the velocity, the ΔV's axes are RTN pitched until T lies along the velocity. Held
    inertially, they are the RTN axes that the orbiter would have at mid-burn if it coasted.
    """

    start_s: float
    duration_s: float
    dv_rtn_m_s: Triple
    engine: Engine
    attitude: Attitude = "RTN"
    # Those of an inertial burn, in EME2000, once it has been propagated.
    axes: Matrix | None = None

    @property
    def stop_s(self) -> float:
        return self.start_s + self.duration_s


@dataclass(frozen=True)
class Impulse:
    """A velocity step too small to count its fuel, such as a desaturation's."""

    t_s: float
    dv_rtn_m_s: Triple


@inlined
def rtn_axes(r: Triple, v: Triple) -> Matrix:
    radial, normal = unit(r), unit(cross(r, v))
    return radial, cross(normal, radial), normal


@inlined
def held_vector(attitude: int, r: Triple, v: Triple, parts: Triple) -> Triple:
    """In EME2000, from its parts in the axes that the attitude holds."""
    if attitude == 2:
        return parts
    axes = rtn_axes(r, v)
    if attitude == 1:
        axes = cross(unit(v), axes[2]), unit(v), axes[2]
    return combine(axes, parts)
