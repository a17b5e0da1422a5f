"""A plan: the burns, and how they meet the targets."""

import math
from dataclasses import dataclass, field, replace

from dynamics.compiled.triples import ZERO
from dynamics.integration.trajectory import Trajectory
from dynamics.time.epoch import Epoch
from mnvr.design.cleanups import Reservation, reserve
from mnvr.design.reference import reference_of
from mnvr.design.targets import AimPoint, lmst_is_met
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.propagation import Propagated, as_flown, propagate_maneuvers
from mnvr.maneuvers.standing import targets_ahead
from mnvr.project.model import Project
from mnvr.scenario.scenario import scenario_of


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
class Branch:
    """One choice of crossings, and the solved burns that it needs by the mean-period estimate."""

    orbit_counts: tuple[int, ...]
    label: str
    transverse_m_s: tuple[float, ...]
    total_dv_m_s: float


@dataclass(frozen=True, eq=False)
class Plan:
    """Burns and arrivals, each in order of date: the mean-period estimate, or refined.

    The first of ``branches`` is the one chosen. A refined plan has the ``estimate`` it began from.
    """

    project: Project = field(repr=False)
    burns: tuple[Burn, ...]
    targets: tuple[Arrival, ...]
    refined: bool
    branches: tuple[Branch, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    estimate: "Plan | None" = field(default=None, repr=False)
    # For each burn, the maneuver that it came from; and the propagation, if it was refined.
    _maneuvers: tuple[Maneuver, ...] = field(default=(), repr=False)
    _propagated: Propagated | None = field(default=None, repr=False)
    # Set where the cleanups were chosen with the burns. Otherwise they are chosen when asked for.
    _reservation: Reservation | None = field(default=None, repr=False)

    @property
    def reserved(self) -> tuple[Burn, ...]:
        """The cleanups that the odds count on. Each has a ΔV of zero until a replan needs it."""
        epoch = scenario_of(self.project).epoch
        cleanups = reservation_of(self).cleanups
        return tuple(burn_of(m, epoch + m.after_s, 0.0, 0.0) for m in cleanups)

    @property
    def total_dv_m_s(self) -> float:
        return sum(burn.dv_m_s for burn in self.burns)

    @property
    def on_time(self) -> bool:
        return all(target.on_time for target in self.targets)


def maneuvers_and_burns(plan: Plan) -> list[tuple[Maneuver, Burn]]:
    return list(zip(plan._maneuvers, plan.burns, strict=True))


def given_maneuvers(plan: Plan) -> list[Maneuver]:
    return [maneuver for maneuver, burn in maneuvers_and_burns(plan) if not burn.solved]


def reservation_of(plan: Plan) -> Reservation:
    """The cleanups of zero ΔV."""
    if plan._reservation is None:
        misses_s = [target.phasing_error_s for target in plan.targets]
        found = reserve(plan.project, plan._maneuvers, misses_s) if misses_s else Reservation(())
        object.__setattr__(plan, "_reservation", found)
    assert plan._reservation
    return plan._reservation


def _is_idle(maneuver: Maneuver) -> bool:
    return maneuver.role in ("osm", "cleanup") and not maneuver.size_m_s


def with_reserved(plan: Plan, reservation: Reservation) -> Plan:
    """With its cleanups of zero ΔV set apart as reserved."""
    idle = tuple(m for m in plan._maneuvers if m.role == "cleanup" and _is_idle(m))
    return without_idle(replace(plan, _reservation=replace(reservation, cleanups=idle)))


def without_idle(plan: Plan) -> Plan:
    rows = [row for row, maneuver in enumerate(plan._maneuvers) if not _is_idle(maneuver)]

    def thinned(full: Plan) -> Plan:
        burns, maneuvers = [full.burns[r] for r in rows], [full._maneuvers[r] for r in rows]
        return replace(
            full, burns=tuple(burns), _maneuvers=tuple(maneuvers), _reservation=plan._reservation
        )

    return replace(thinned(plan), estimate=plan.estimate and thinned(plan.estimate))


def as_propagated(plan: Plan, propagated: Propagated) -> Plan:
    """The plan with the burns of this propagation."""
    burns, maneuvers = burns_of(propagated), propagated.maneuvers
    return replace(plan, burns=burns, refined=True, _maneuvers=maneuvers, _propagated=propagated)


def arrival(
    reference: AimPoint, phasing_s: float, lmst_shift_s: float, seen: AimPoint | None = None
) -> Arrival:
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
        latitude_deg=(seen or reference).latitude_deg,
        direction=(seen or reference).direction,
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


def trajectory_of(plan: Plan, until_s: float) -> Trajectory:
    """The plan's propagation, at least up to a time."""
    return propagated_of(plan).extended(until_s, plan.project.forces.accuracy_m)


def propagated_of(plan: Plan) -> Propagated:
    """The plan's propagation. An estimate has none of its own, so it is propagated as it stands."""
    if plan._propagated is not None:
        return plan._propagated
    scenario = scenario_of(plan.project)
    until_s = reference_of(plan.project, plan._maneuvers).horizon_s(targets_ahead(plan.project))
    return propagate_maneuvers(scenario, plan._maneuvers, until_s)
