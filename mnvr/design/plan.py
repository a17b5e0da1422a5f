"""A design: the burns, and how they meet the targets."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress

from dynamics.compiled.triples import ZERO
from dynamics.errors import NoSolutionError
from dynamics.integration.propagator import as_far_as_it_goes
from dynamics.integration.trajectory import Trajectory
from dynamics.time.epoch import Epoch
from mnvr.design.case import Case
from mnvr.design.cleanups.reserving import Reservation, reserve
from mnvr.design.inputs import Target
from mnvr.design.reference import Reference, reference_of
from mnvr.design.sequence.selection import Selection
from mnvr.design.targets import AimPoint, aim_point_of, lmst_is_met
from mnvr.flight.finding import Finding
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.placement import place_of
from mnvr.flight.propagation import Propagated, as_flown, propagate_maneuvers
from mnvr.targeting.goals import Goal, Reading, needed_until_s, read


@dataclass(frozen=True)
class Burn:
    """Constant thrust from ``ignition``, in a direction held as ``attitude`` says.

    ``solved`` is false where the project gave its size. Its ``id`` outlasts its being renamed,
    moved or resized. ``flown`` marks one that is past, and is not to be commanded.
    """

    name: str
    ignition: Epoch
    duration_s: float
    dv_rtn_m_s: tuple[float, float, float]
    fuel_kg: float
    solved: bool
    id: str = ""
    flown: bool = False
    attitude: str = "RTN"
    _dv_eme2000_m_s: tuple[float, float, float] | None = field(default=None, repr=False)

    @property
    def dv_m_s(self) -> float:
        """Its size, with no sign."""
        return math.hypot(*self.dv_rtn_m_s)


@dataclass(frozen=True)
class Arrival:
    """How a plan meets one target. A positive phasing error means that the orbiter is early.

    The initial error is that without the solved burns. ``node_lmst_error_s`` is positive where the
    node is late, and None where the target asks for no local time. The latitude and the direction
    are those asked for, or those found for a target that has only a site.
    """

    name: str
    epoch: Epoch
    phasing_error_s: float
    tolerance_s: float
    initial_phasing_error_s: float
    node_lmst_h: float
    node_lmst_error_s: float | None
    node_lmst_met: bool
    latitude_deg: float = 0.0
    direction: str = "ascending"

    @property
    def on_time(self) -> bool:
        return abs(self.phasing_error_s) <= self.tolerance_s


@dataclass(frozen=True)
class GoalResult:
    """How a plan meets one goal: the quantity's value at ``epoch``, and the limits on it.

    Through a span, ``achieved`` is the value nearest to a limit, or furthest beyond one.
    """

    name: str
    quantity: str
    achieved: float
    met: bool
    epoch: Epoch
    min: float | None
    max: float | None


def goal_result(reading: Reading, epoch: Epoch) -> GoalResult:
    goal = reading.goal
    low, high = (limit if math.isfinite(limit) else None for limit in (goal.low, goal.high))
    found = reading.achieved, reading.is_met, epoch + reading.worst_s
    return GoalResult(goal.name, goal.quantity.name, *found, low, high)


def read_on(goal: Goal, propagated: Propagated, accuracy_m: float) -> Reading:
    """The trajectory is coasted on if need be, and an impact matters only if it comes too soon."""
    until_s = needed_until_s(goal, propagated.trajectory)
    path, impact = as_far_as_it_goes(lambda: propagated.extended(until_s, accuracy_m))
    if impact and impact.t_s < goal.last_s:
        raise impact
    return read(goal, path)


@dataclass(frozen=True)
class Branch:
    """One choice of crossings, and the solved burns that it needs by the mean-period estimate."""

    orbit_counts: tuple[int, ...]
    label: str
    transverse_m_s: tuple[float, ...]
    total_dv_m_s: float


@dataclass(frozen=True, eq=False)
class Design:
    """What a solver makes of a case. The public `Plan` is a view of it."""

    case: Case
    # For each burn, the maneuver that it came from.
    maneuvers: tuple[Maneuver, ...] = ()
    burns: tuple[Burn, ...] = ()
    targets: tuple[Arrival, ...] = ()
    findings: tuple[Finding, ...] = ()
    branches: tuple[Branch, ...] = ()
    # One for each of the case's goals, read off the propagation.
    goals: tuple[GoalResult, ...] = ()
    # How its dates were chosen, if that was from opportunities.
    selection: Selection | None = None
    # Once it is refined: the estimate that it began from, and its propagation.
    estimate: "Design | None" = None
    refinement: Propagated | None = None
    # Set where the cleanups were chosen with the burns. Otherwise they are chosen when asked for.
    _reservation: Reservation | None = None

    def __getstate__(self) -> dict[str, object]:
        """A case holds open files, so a pickled plan reads its own again from its project."""
        return vars(self) | {"case": None}

    @property
    def on_time(self) -> bool:
        return all(target.on_time for target in self.targets)

    @property
    def misses_s(self) -> list[float]:
        return [target.phasing_error_s for target in self.targets]

    @property
    def pairs(self) -> list[tuple[Maneuver, Burn]]:
        return list(zip(self.maneuvers, self.burns, strict=True))

    @property
    def given(self) -> list[Maneuver]:
        return [maneuver for maneuver in self.maneuvers if not maneuver.is_solved]

    @property
    def osms(self) -> list[tuple[Maneuver, Burn]]:
        return [(m, burn) for m, burn in self.pairs if burn.solved and m.role == "osm"]

    @property
    def reservation(self) -> Reservation:
        """The cleanups of zero ΔV."""
        if self._reservation is None and self.targets:
            found = reserve(self.case, self.maneuvers, self.misses_s)
            object.__setattr__(self, "_reservation", found)
        return self._reservation or Reservation(())

    @property
    def reserved(self) -> tuple[Burn, ...]:
        def ignition(cleanup: Maneuver) -> Epoch:
            t_s, period_s = cleanup.after_s, self.case.period_s
            if cleanup.in_view_of:
                t_s = place_of(cleanup, self.trajectory(t_s + 3 * period_s), period_s)[0]
            return self.case.epoch + t_s

        return tuple(burn_of(m, ignition(m), 0.0, 0.0) for m in self.reservation.cleanups)

    def propagated(self) -> Propagated:
        """An estimate has no propagation of its own, so it is propagated as it stands."""
        if self.refinement:
            return self.refinement
        until_s = reference_of(self.case, self.maneuvers).horizon_s(self.case.targets)
        return propagate_maneuvers(self.case.orbiter, self.maneuvers, until_s)

    def trajectory(self, until_s: float) -> Trajectory:
        """At least up to a time."""
        return self.propagated().extended(until_s, self.case.orbiter.accuracy_m)

    def noting(self, *findings: Finding) -> "Design":
        return replace(self, findings=(*self.findings, *findings))

    def as_propagated(self, propagated: Propagated) -> "Design":
        """With the burns of this propagation."""
        case, burns = self.case, burns_of(propagated)
        readings = (read_on(goal, propagated, case.orbiter.accuracy_m) for goal in case.goals)
        goals = tuple(goal_result(reading, case.epoch) for reading in readings)
        return replace(
            self, burns=burns, maneuvers=propagated.maneuvers, goals=goals, refinement=propagated
        )

    def extended_to(self, propagated: Propagated) -> "Design":
        """With station-keeping burns added, which change neither the arrivals nor the cleanups."""
        return replace(self, estimate=None, _reservation=self.reservation).as_propagated(propagated)

    def without_idle(self, reservation: Reservation) -> "Design":
        """Without the OSMs and cleanups of zero ΔV, and with these cleanups reserved."""
        is_kept = [m.size_m_s or m.role not in ("osm", "cleanup") for m in self.maneuvers]

        def thinned(full: Design) -> Design:
            burns = tuple(compress(full.burns, is_kept))
            maneuvers = tuple(compress(full.maneuvers, is_kept))
            return replace(full, burns=burns, maneuvers=maneuvers, _reservation=reservation)

        return replace(thinned(self), estimate=self.estimate and thinned(self.estimate))


def arrival_on(path: Trajectory, target: Target, reference: Reference) -> Arrival:
    seen = before = aim_point_of(target, path)
    # Without the solved burns, the orbiter may not live so long, or reach the latitude.
    with suppress(NoSolutionError):
        (before,) = reference.aim_points([target])
    return replace(arrival(seen, seen.phasing_s, 0.0), initial_phasing_error_s=before.phasing_s)


def arrival(reference: AimPoint, phasing_s: float, lmst_shift_s: float) -> Arrival:
    """From the target as the reference sees it, and what the solved burns make of it."""
    target, error_s = reference.target, reference.node_lmst_error_s
    error_s = None if error_s is None else error_s + lmst_shift_s
    return Arrival(
        name=target.name,
        epoch=target.epoch,
        phasing_error_s=float(phasing_s),
        tolerance_s=target.tolerance_s,
        initial_phasing_error_s=reference.phasing_s,
        node_lmst_h=float(reference.node_lmst_h + lmst_shift_s / 3600) % 24,
        node_lmst_error_s=error_s,
        node_lmst_met=bool(lmst_is_met(target, error_s)),
        latitude_deg=reference.latitude_deg,
        direction=reference.direction,
    )


def burn_of(maneuver: Maneuver, ignition: Epoch, duration_s: float, fuel_kg: float) -> Burn:
    dv_m_s = maneuver.dv_rtn_m_s or ZERO
    facts = maneuver.is_solved, maneuver.id, maneuver.is_flown, maneuver.attitude
    return Burn(
        maneuver.name, ignition, duration_s, dv_m_s, fuel_kg, *facts, maneuver.dv_eme2000_m_s
    )


def burns_of(propagated: Propagated) -> tuple[Burn, ...]:
    epoch = propagated.trajectory.model.epoch
    return tuple(
        burn_of(
            as_flown(maneuver, burn),
            epoch + burn.start_s,
            burn.duration_s,
            burn.duration_s * burn.engine.flow_kg_s,
        )
        for maneuver, burn in zip(propagated.maneuvers, propagated.trajectory.burns, strict=True)
    )
