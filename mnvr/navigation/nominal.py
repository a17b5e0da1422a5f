"""The project's own propagation, as navigation starts from it."""

from dataclasses import dataclass, replace

from dynamics.arrays import norm
from dynamics.bodies.body import MARS
from dynamics.forces.thrust import FiniteBurn
from dynamics.radio.light_time import LIGHT_KM_S
from mnvr.flight.maneuver import Maneuver
from mnvr.formats.tracking import TrackingData
from mnvr.navigation.orbit_model import Setup
from mnvr.project.model import Project
from mnvr.scenario.dating import with_delivered
from mnvr.scenario.ephemeris import propagate_given
from mnvr.scenario.scenario import own_scenario_of, scenario_of

_MARGIN_S = 120.0


@dataclass(frozen=True, eq=False)
class Nominal:
    """From the orbit's epoch, with the given and delivered burns, and with tides and frost."""

    setup: Setup
    maneuvers: tuple[Maneuver, ...]

    @property
    def burn_names(self) -> tuple[str, ...]:
        return tuple(maneuver.name for maneuver in self.maneuvers)

    @staticmethod
    def of(project: Project, start_s: float, stop_s: float) -> "Nominal":
        scenario, forces = own_scenario_of(project), project.forces
        model = replace(
            scenario.model,
            love_number=scenario.model.body.love_number * (forces.solid_tides is not False),
            seasonal_j3=scenario.model.body == MARS and forces.seasonal_j3 is not False,
        )
        project = with_delivered(project, scenario.epoch + max(stop_s, 0.0))
        named: list[tuple[FiniteBurn, Maneuver]] = []
        has_burns = any(not m.is_open for m in project.maneuvers) or (
            scenario.source and scenario.source.burns
        )
        for end_s in {min(start_s, 0.0), max(stop_s, 0.0)} - {0.0} if has_burns else ():
            propagated = propagate_given(project, end_s)[0]
            named += zip(propagated.trajectory.burns, propagated.maneuvers, strict=True)
        named = sorted((pair for pair in named if pair[0].duration_s), key=lambda p: p[0].start_s)
        burns = tuple(burn for burn, _ in named)
        setup = Setup(model, 0.0, scenario.state, scenario.spacecraft.mass_kg, burns)
        return Nominal(setup, tuple(maneuver for _, maneuver in named))


def on_board_span_s(project: Project, first_s: float, last_s: float) -> tuple[float, float]:
    """With a margin: when the signals that were received between these times left the orbiter."""
    model = scenario_of(project).model
    earth_km = model.position_of("Earth", [first_s, last_s])
    early_s, late_s = norm(earth_km) / LIGHT_KM_S
    return float(first_s - early_s - _MARGIN_S), float(last_s - late_s + _MARGIN_S)


def nominal_for(project: Project, data: TrackingData) -> Nominal:
    reach_s = data.count_s.max()
    return Nominal.of(
        project, *on_board_span_s(project, data.t_s[0] - reach_s, data.t_s[-1] + reach_s)
    )
