"""One propagated burn in full, for those who command it."""

from dataclasses import dataclass

import numpy as np

from dynamics.arrays import Array
from dynamics.errors import InputError, NoSolutionError
from dynamics.forces.thrust import FiniteBurn
from dynamics.integration.trajectory import Trajectory
from dynamics.time.epoch import Epoch
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.orbit_summary import OrbitSummary, orbit_summary
from mnvr.flight.propagation import Propagated


@dataclass(frozen=True)
class BurnDetail:
    name: str
    id: str
    is_flown: bool
    ignition: Epoch
    burn: FiniteBurn
    # The thrust's acceleration, summed over the burn as it turns.
    dv_eme2000_m_s: Array
    mass_before_kg: float
    mass_after_kg: float
    # None where the orbit has no mean elements.
    before: OrbitSummary | None
    after: OrbitSummary | None


def burn_details(propagated: Propagated) -> list[BurnDetail]:
    pairs = zip(propagated.maneuvers, propagated.trajectory.burns, strict=True)
    return [
        _detail(maneuver, burn, propagated.trajectory)
        for maneuver, burn in pairs
        if burn.duration_s
    ]


def _detail(maneuver: Maneuver, burn: FiniteBurn, path: Trajectory) -> BurnDetail:
    def orbit(t_s: float) -> OrbitSummary | None:
        try:
            return orbit_summary(path, t_s)
        except (InputError, NoSolutionError):
            return None

    points, weights = np.polynomial.legendre.leggauss(min(8 + int(burn.duration_s / 300), 500))
    t_s = burn.start_s + burn.duration_s * (points + 1) / 2
    shares = weights / path.masses_kg(t_s)
    dv_m_s = shares / shares.sum() @ (np.array(burn.dv_rtn_m_s) @ path.burn_axes(burn, t_s))
    before_kg, after_kg = path.masses_kg([burn.start_s, burn.stop_s]).tolist()
    return BurnDetail(
        maneuver.name,
        maneuver.id,
        maneuver.is_flown,
        path.model.epoch + burn.start_s,
        burn,
        dv_m_s,
        before_kg,
        after_kg,
        orbit(burn.start_s),
        orbit(burn.stop_s),
    )
