"""A case: the design problem as it stands on one date. The solvers see nothing else."""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

from dynamics.compiled.triples import Triple
from dynamics.errors import MnvrError
from dynamics.integration.trajectory import OrbitPath
from dynamics.time.epoch import Epoch
from mnvr.design.inputs import ErrorModel, Limits, ScienceOrbit, Target
from mnvr.design.rules import Rules
from mnvr.flight.finding import Finding, messages
from mnvr.flight.geometry.ground_track import GroundTrack
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.orbiter import Orbiter
from mnvr.targeting.goals import Goal


@dataclass(frozen=True)
class History:
    """What the campaign's past binds the design to."""

    # Whether time has moved on since a plan was handed over, so that the plan is corrected.
    is_under_way: bool
    has_kept_plans: bool
    # The ΔV of each burn of the plan that is held, by id; None if no plan is held.
    promised_m_s: Mapping[str, Triple] | None
    # Those burns themselves, each fixed to its ignition; and the place that its line then named.
    promised_burns: Mapping[str, Maneuver]
    promised_places: Mapping[str, tuple[str | None, float]]
    # Whether the project has goals, past ones too; and whether the held plan was made for these.
    had_goals: bool
    has_same_goals: bool
    # The epoch of each target in the last delivery, by name.
    delivered_epochs: Mapping[str, Epoch]
    # The id and the name of each burn whose name is taken. A designer's line has no id here.
    names: tuple[tuple[str, str], ...]
    unflown_ids: frozenset[str]
    # The first date of the station-keeping that was delivered.
    first_trim: Epoch | None
    # On the campaign's first orbit solution, which is costly to make.
    first_orbiter: Callable[[], Orbiter]
    # The date of an OCM1 that was delivered, and is still to be flown.
    plane_change: Epoch | None = None
    # Whether a promised OSM has lost its date.
    is_upset: bool = False
    # Whether good odds were delivered for these same targets, with no burn or date lost since.
    is_as_delivered: bool = False


@dataclass(frozen=True, eq=False)
class Case:
    """Times are seconds from the orbiter's epoch."""

    today: Epoch
    orbiter: Orbiter
    # The designer's maneuvers or their backups, those of the orbit's file, and all that are flown.
    maneuvers: tuple[Maneuver, ...]
    # The OSMs and cleanups still to come, on the dates that were promised for them.
    held: tuple[Maneuver, ...]
    # Those ahead, in order of date; and every one, in the designer's order.
    targets: tuple[Target, ...]
    all_targets: tuple[Target, ...]
    # Those ahead, in the designer's order.
    goals: tuple[Goal, ...]
    # Whether the burns are to be chosen from opportunities, for want of open ones.
    uses_sequence: bool
    # The crossings that the designer has picked, in place of the cheapest.
    orbit_counts: tuple[int, ...] | None
    limits: Limits
    errors: ErrorModel
    learns_drag: bool
    science_orbit: ScienceOrbit
    # An ephemeris that stands in for the propagated reference.
    reference_path: OrbitPath | None
    history: History
    findings: tuple[Finding, ...]
    # From a key such as ("targets", 0, "epoch") and a message, an error that names the key's line.
    error_at: Callable[..., MnvrError]

    @property
    def epoch(self) -> Epoch:
        return self.orbiter.epoch

    @property
    def period_s(self) -> float:
        return float(self.orbiter.mean.nodal_period_s)

    @cached_property
    def rules(self) -> Rules:
        """Made when asked for, since an orbit that is only propagated needs no mean elements."""
        events = [target.epoch for target in self.all_targets]
        ends = [self.epoch + goal.last_s for goal in self.goals]
        return Rules.of(
            self.limits, events, self.epoch, self.today, self.period_s, self.error_at, ends
        )

    @cached_property
    def ground_track(self) -> GroundTrack:
        science = self.science_orbit
        return GroundTrack.of(self.orbiter, science.repeat_orbits, science.walk_west_km)

    @property
    def earlier(self) -> list[Maneuver]:
        """The maneuvers that the starting orbit already holds."""
        return [m for m in self.maneuvers if m.after_s < 0]

    @property
    def given(self) -> list[Maneuver]:
        """The later ones whose size is known."""
        return [m for m in self.maneuvers if m.after_s >= 0 and not m.is_open]

    @property
    def held_osms(self) -> list[Maneuver]:
        return [m for m in self.held if m.role == "osm"]

    @property
    def burns_left(self) -> int:
        flown = sum(m.is_flown and m.role == "osm" for m in self.maneuvers)
        return max(self.limits.max_burns - flown, 0)

    @property
    def warnings(self) -> tuple[str, ...]:
        return messages(f for f in self.findings if f.severity == "warning")

    def with_maneuvers(self, *more: Maneuver) -> "Case":
        ordered = sorted((*self.maneuvers, *more), key=lambda m: (m.after_s, m.dv_rtn_m_s or ()))
        return replace(self, maneuvers=tuple(ordered))

    def target_key(self, target: Target, key: str = "epoch") -> tuple[str | int, ...]:
        return "targets", self.all_targets.index(target), key

    def key_of(self, goal: Goal) -> tuple[str | int, ...]:
        if goal.index is not None:
            return "goals", goal.index, "name"
        return self.target_key(next(t for t in self.targets if t.name == goal.name))

    def unused_names(self, stem: str, keeping: Container[str] = ()) -> Iterator[str]:
        """The stem with 1, 2 and so on, but for the names of burns other than these ids'."""
        taken = {name for key, name in self.history.names if key not in keeping}
        return (name for number in count(1) if (name := f"{stem}{number}") not in taken)
