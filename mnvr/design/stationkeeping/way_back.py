"""What it would take to return to the science orbit after the last relay, by the estimate."""

import math

import numpy as np

from dynamics.time.epoch import DAY_S
from mnvr.design.plan import Plan, trajectory_of
from mnvr.design.stationkeeping.decisions import StationKeeping
from mnvr.flight.elements import mean_at
from mnvr.scenario.scenario import scenario_of, today_of


def way_back_m_s(plan: Plan) -> float:
    """From the plan's end: the walk put back in its band, and the node home if it is to return."""
    keeping, table = StationKeeping(plan.project, plan), plan.project.upkeep
    ends = [
        *(t.epoch for t in plan.project.targets),
        *(b.ignition + b.duration_s for b in plan.burns),
    ]
    end_s = max(today_of(plan.project), *ends) - scenario_of(plan.project).epoch + 1.0
    mean = mean_at(trajectory_of(plan, end_s), end_s)
    walk_km = float(keeping.track.error_km(mean))
    if not (keeping.returns and keeping.is_sun_synchronous) or keeping.is_home(end_s):
        return abs(walk_km / keeping.gains(mean)[0, 0]) * (abs(walk_km) > table.band_km)
    body, span_s = scenario_of(plan.project).model.body, table.return_days * DAY_S
    drift_rad_s = float(mean.node_rate_rad_s) - body.mean_sun_rad_s
    off_rad = math.radians(15 * keeping.off_h(end_s, mean))
    # The node drifts on until the first date on which maintenance may burn.
    wait_s = (
        max(
            keeping.start_s, (table.first - scenario_of(plan.project).epoch) if table.first else 0.0
        )
        - end_s
    )
    home_rad_s = (off_rad - drift_rad_s * max(wait_s, 0.0)) / span_s
    turns = (-walk_km, home_rad_s - drift_rad_s), (0.0, -home_rad_s)
    return float(sum(np.hypot(*keeping.combined_m_s(mean, *turn)) for turn in turns))
