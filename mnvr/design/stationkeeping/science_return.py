"""What it would take to return to the science orbit after the last relay, by the estimate."""

import math

import numpy as np

from dynamics.time.epoch import DAY_S
from mnvr.design.plan import Design
from mnvr.design.stationkeeping.decisions import StationKeeping
from mnvr.flight.elements import mean_at


def science_return_m_s(design: Design) -> float:
    """From the plan's end: the walk put back in its band, and the node home if it is to return."""
    case, keeping, table = design.case, StationKeeping(design), design.case.science_orbit
    ends = [t.epoch for t in case.all_targets] + [b.ignition + b.duration_s for b in design.burns]
    end_s = max(case.today, *ends) - case.epoch + 1.0
    mean = mean_at(design.trajectory(end_s), end_s)
    walk_km = float(keeping.track.error_km(mean))
    if not (keeping.returns and keeping.is_sun_synchronous) or keeping.is_home(end_s):
        return abs(walk_km / keeping.gains(mean)[0, 0]) * (abs(walk_km) > table.band_km)
    drift_rad_s, off_rad = keeping.drift_rad_s(mean), math.radians(15 * keeping.off_h(end_s, mean))
    # The node drifts on until the first date on which station-keeping may burn.
    wait_s = max(keeping.start_s, (table.first or case.epoch) - case.epoch, end_s) - end_s
    home_rad_s = (off_rad - drift_rad_s * wait_s) / (table.return_days * DAY_S)
    turns = (-walk_km, home_rad_s - drift_rad_s), (0.0, -home_rad_s)
    return float(sum(np.hypot(*keeping.combined_m_s(mean, *turn)) for turn in turns))
