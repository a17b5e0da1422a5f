"""How far a trajectory is from a relay target."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dynamics.arrays import wrap
from dynamics.elements.mean import MeanElements
from dynamics.errors import InputError, NoSolutionError
from dynamics.forces.model import ForceModel
from dynamics.integration import events
from dynamics.integration.trajectory import OrbitPath
from dynamics.quantities import PLAIN, earliness
from dynamics.time.dates import read_clock_h
from mnvr.design.case import Case
from mnvr.design.inputs import Target
from mnvr.flight.elements import mean_at, node_lmst_h
from mnvr.flight.geometry.site_view import LandingSite
from mnvr.flight.orbiter import Orbiter
from mnvr.runtime import limits
from mnvr.targeting.events import ClosestPass, Crossing, Event
from mnvr.targeting.goals import Goal

# A crossing is looked for this many periods to either side of a target; trajectories go further.
_REACH = 1.25
PERIODS_PAST = 1.1 * _REACH
# A refined design meets its targets to this.
TOLERANCE_S = 0.02


@dataclass(frozen=True)
class AimPoint:
    """A target, as seen from one trajectory."""

    target: Target
    t_s: float
    # The target's epoch less the time of the nearest crossing: positive when the orbiter is early.
    phasing_s: float
    # The time between crossings.
    period_s: float
    node_lmst_h: float
    mean: MeanElements
    # As the target asks, or as its site makes them.
    latitude_deg: float
    direction: str

    @property
    def node_lmst_error_s(self) -> float | None:
        """Seconds of local time by which the node is later than asked."""
        wanted = self.target.node_lmst
        return None if wanted is None else 3600 * wrap(self.node_lmst_h - read_clock_h(wanted), 24)

    @property
    def latitude_argument(self) -> float:
        """How far round from the ascending node the target's latitude is crossed."""
        sine = math.sin(math.radians(self.latitude_deg))
        angle = math.asin(min(max(sine / max(math.sin(self.mean.inclination), 1e-9), -1.0), 1.0))
        return angle if self.direction == "ascending" else math.pi - angle


def site_of(target: Target) -> LandingSite | None:
    if target.site_latitude_deg is None or target.site_longitude_deg is None:
        return None
    return LandingSite(target.site_latitude_deg, target.site_longitude_deg, target.mask_deg)


def lmst_is_met(target: Target, error_s: float | None) -> bool:
    return error_s is None or -target.node_lmst_early_s <= error_s <= target.node_lmst_late_s


def _event_of(target: Target, model: ForceModel) -> Event:
    if target.latitude_deg is None:
        site = site_of(target)
        assert site
        return ClosestPass(site, target.epoch - model.epoch, model)
    ways = target.direction == "ascending", target.latitude_kind == "planetodetic"
    return Crossing(math.radians(target.latitude_deg), *ways)


def timing_goal(target: Target, case: Case) -> Goal:
    t_s, event = target.epoch - case.epoch, _event_of(target, case.orbiter.model)
    limits_s = -target.tolerance_s, target.tolerance_s
    early = replace(earliness(t_s, case.period_s), resolution=TOLERANCE_S)
    return Goal(target.name, early, t_s, None, event, *limits_s, aim=0.0, is_nearest=True)


def local_time_goal(target: Target, case: Case, *, is_aimed: bool = False) -> Goal:
    """Anywhere in its window will do, unless it ``is_aimed``."""
    wanted_h = read_clock_h(target.node_lmst or "")
    limits_h = wanted_h - target.node_lmst_early_s / 3600, wanted_h + target.node_lmst_late_s / 3600
    lmst = replace(PLAIN["node_lmst_h"], resolution=TOLERANCE_S / 3600)
    aim = wanted_h if is_aimed else None
    return Goal(target.name, lmst, target.epoch - case.epoch, None, None, *limits_h, aim)


def aim_point_of(target: Target, path: OrbitPath, like: AimPoint | None = None) -> AimPoint:
    """``like`` lends its mean orbit, where that is near enough and only the timing is wanted."""
    t_s = target.epoch - path.model.epoch
    mean = like.mean if like else mean_at(path, t_s)
    period_s = float(mean.nodal_period_s)
    (first_s, last_s) = path.span_s
    window = max(t_s - _REACH * period_s, first_s), min(t_s + _REACH * period_s, last_s)
    detic = target.latitude_kind == "planetodetic"
    found = _event_of(target, path.model).times(path, *window)
    wanted = "the pass closest to its site, but near that date the orbit has none"
    if target.latitude_deg is not None:
        wanted = (
            f"latitude {target.latitude_deg:g}°, but near that date the orbit (inclination "
            f"{math.degrees(mean.inclination):.2f}°) does not reach it"
        )
    if not len(found):
        raise NoSolutionError(f'target "{target.name}" asks for {wanted}.')
    nearest = int(np.argmin(np.abs(found - t_s)))
    # The crossings themselves know how the apsides of an eccentric orbit move them.
    spacing_s = float(np.diff(found).mean()) if len(found) > 1 and mean.e > 0.05 else period_s
    lmst_h = float(node_lmst_h(path, t_s, mean)[0])
    latitude_deg, direction = target.latitude_deg, target.direction
    if latitude_deg is None:
        here, next_on = np.degrees(
            events.latitudes(path, found[nearest] - np.array([0.01, 0.0]), detic)
        )
        latitude_deg, direction = float(next_on), "ascending" if next_on > here else "descending"
    phasing_s = t_s - float(found[nearest])
    return AimPoint(target, t_s, phasing_s, spacing_s, lmst_h, mean, latitude_deg, direction)


def check_targets(case: Case, path: Callable[[float], OrbitPath] | None = None) -> None:
    """Refuses a target ahead whose date makes no sense, or whose latitude this path never has."""
    orbiter = case.orbiter
    for target in case.targets:
        named, t_s = f'target "{target.name}"', target.epoch - case.epoch
        try:
            orbiter.model.ephemeris.check_covers(target.epoch)
            limits.check_span(t_s)
        except InputError as error:
            raise case.error_at(case.target_key(target), f"{named}: {error}") from None
        if t_s <= 0:
            message = f"{named} is dated {target.epoch}, before the orbit's epoch, {case.epoch}."
            remedy = " If it is past, replan, or remove it." * case.history.has_kept_plans
            raise case.error_at(case.target_key(target), message + remedy)
        # The plane may yet turn far enough, as a lunar orbit's does by a degree in a fortnight.
        if not path or abs(target.latitude_deg or 0.0) <= _highest_deg(
            orbiter, orbiter.mean, target
        ):
            continue
        mean = mean_at(path(t_s), t_s)
        if abs(target.latitude_deg or 0.0) > (highest_deg := _highest_deg(orbiter, mean, target)):
            raise case.error_at(
                case.target_key(target, "latitude_deg"),
                f"{named} asks for latitude {target.latitude_deg:g}°, but this orbit (inclination "
                f"{math.degrees(mean.inclination):.2f}°) never passes {highest_deg:.2f}°.",
            )


def _highest_deg(orbiter: Orbiter, mean: MeanElements, target: Target) -> float:
    highest = math.asin(math.sin(mean.inclination))
    if target.latitude_kind == "planetodetic":
        direction = np.array([math.cos(highest), 0.0, math.sin(highest)])
        highest = float(orbiter.model.body.planetodetic(mean.a_km * (1 - mean.e) * direction)[0])
    return math.degrees(highest)
