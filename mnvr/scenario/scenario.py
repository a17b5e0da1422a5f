"""What is propagated: a project's orbit, spacecraft and forces, ready for the propagator."""

import math
import os
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from dynamics import progress
from dynamics.arrays import Array
from dynamics.compiled.triples import as_triple
from dynamics.elements.mean import to_mean
from dynamics.errors import InputError, NoSolutionError
from dynamics.forces.model import ForceModel
from dynamics.forces.thrust import Engine, FiniteBurn
from dynamics.integration.drag_per_orbit import revolution_drag_mm_s
from dynamics.integration.propagator import Propagation
from dynamics.time.epoch import J2000, Epoch
from mnvr.files.meta_kernel import files_behind
from mnvr.files.text import stamp_of
from mnvr.flight.orbiter import Orbiter
from mnvr.formats.orbit_file import OrbitFile
from mnvr.project.inputs import file_keys
from mnvr.project.ledger import SAME_DATE_S
from mnvr.project.log_schema import Solution
from mnvr.project.model import Project, error_at, ledger_of, resolve, written
from mnvr.project.schema import ManeuverTable, Spacecraft
from mnvr.runtime import limits
from mnvr.runtime.memo import Memo
from mnvr.scenario.drag_learning import DragFilter, Evidence, Lesson
from mnvr.scenario.force_models import drag_model_name, force_model
from mnvr.scenario.starting_orbit import orbit_file, starting_state


@dataclass(frozen=True, eq=False)
class Scenario(Orbiter):
    """A project's orbiter, with what it was made from."""

    spacecraft: Spacecraft
    drag_model: str
    source: OrbitFile | None = None
    # The factor on the model's density that gives the drag per orbit asked for.
    density_factor: float = 1.0
    # What was assumed of the files of the force model.
    model_notes: tuple[str, ...] = ()
    # The factor on the project's own drag after each solution. The last one is in the model.
    lessons: tuple[Lesson, ...] = ()

    @property
    def drag_scale(self) -> float:
        return self.lessons[-1].scale if self.lessons else 1.0

    @property
    def notes(self) -> list[str]:
        """On what was assumed of the project's files."""
        return [*(self.source.notes if self.source else ()), *self.model_notes]

    @property
    def doubts(self) -> list[str]:
        """On orbit solutions that the burns as they are known cannot explain."""
        live = (one for one in self.lessons if one.is_unsettled or one is self.lessons[-1])
        return [lesson.doubt for lesson in live if lesson.doubt]

    def describe(self) -> list[str]:
        """The models, a line each, for the head of an export."""
        model, craft = self.model, self.spacecraft
        atmosphere = f"{self.drag_model}, {model.drag_area_m2:g} m2 with its coefficient"
        light = f"{model.solar_area_m2:g} m2 with its coefficient"
        desats = "impulses" if model.impulses else "mean" if any(model.mean_rtn_m_s2) else "none"
        more = {
            f"{len(model.plates)} plates": model.plates,
            f"solid tides, k2 {model.love_number}": model.love_number,
            "seasonal J3": model.seasonal_j3,
        }
        return [
            f"Gravity: {model.gravity.name} to degree {model.gravity.degree}, "
            f"GM {model.gm_km3_s2!r} km3/s2, orientation {model.orientation.name}",
            f"Third bodies: {', '.join(model.third_bodies) or 'none'}; desaturations: {desats}",
            f"Drag: {atmosphere if model.atmosphere else 'none'}",
            f"Solar pressure: {light if model.solar_area_m2 else 'none'}",
            *(f"With {name}" for name, is_on in more.items() if is_on),
            f"Engine: {craft.thrust_n:g} N, Isp {craft.isp_s:g} s",
        ]


_scenarios: Memo[Scenario] = Memo(8)
_shared: Memo[Scenario] = Memo(8)
_evidence: Memo[tuple[Evidence, float] | str] = Memo(512)


def scenario_of(project: Project) -> Scenario:
    """Projects that differ only in targets, burns or settings share a scenario and its coast."""
    stamps = {}
    for key, name in file_keys(project).items():
        if not os.path.isfile(path := resolve(project, name)):
            raise error_at(project, tuple(key.split(".")), f"there is no file {path}.")
        stamps[key] = tuple(map(stamp_of, files_behind(path)))
    orbit = project.orbit, "frame" in project.orbit.model_fields_set, stamps.pop("orbit.file", None)
    # Equal tables may still differ in what they leave to a file, or in the model that they imply.
    given = frozenset(project.spacecraft.model_fields_set), drag_model_name(project)
    models = (project.spacecraft, given, project.forces, *stamps.values())
    sized = tuple(m for m in project.maneuvers if not m.is_open)
    past = (ledger_of(project), project.uncertainty, sized) if project.log else ()
    burnt = sized if project.spacecraft.mass_epoch else ()
    return _scenarios.get((orbit, models, past, burnt), lambda: _build(project, orbit, models))


def own_scenario_of(project: Project) -> Scenario:
    """With the project's own drag, for those who measure a scale over it."""
    return scenario_of(project.edited({"forces.drag.learn": False}) if project.log else project)


def today_of(project: Project) -> Epoch:
    """The campaign's date: the orbit's epoch, or the last date in the log if that is later."""
    epoch = scenario_of(project).epoch
    return max(epoch, ledger_of(project).date or epoch)


def starting_date(project: Project) -> Epoch:
    """The orbit's epoch, at once and without fail; only a guess if it lies in an unread file."""
    known = (
        s.epoch
        for s in _scenarios.values()
        if s.source and s.source.name == Path(project.orbit.file or "").name
    )
    dates = [*(m.after for m in project.maneuvers), *(t.epoch for t in project.targets), J2000]
    return project.orbit.epoch or next(known, None) or dates[0]


def _given_burns(project: Project, date: Epoch) -> list[ManeuverTable]:
    """The maneuvers whose size is known by a date, in order, without those that were missed."""
    ledger = ledger_of(project)
    tables = ledger.maneuvers_on(written(project).maneuvers, max(date, ledger.date or date))
    given = (m for m in tables if not m.is_open and ledger.status_of(m.id, None) != "missed")
    return sorted(given, key=lambda table: table.after)


def _weighing(project: Project, epoch: Epoch) -> tuple[Epoch | None, float]:
    """The date of the project's mass, if it has one, and the ΔV from then to an epoch."""
    craft = project.spacecraft
    # An undated mass holds from the first solution that had it.
    had_it = (
        s for s in ledger_of(project).log if isinstance(s, Solution) and s.mass_kg == craft.mass_kg
    )
    since = craft.mass_epoch or next((solution.epoch for solution in had_it), None)
    if since is None:
        return None, 0.0
    return since, burnt_m_s(project, since, epoch)


def burnt_m_s(project: Project, since: Epoch, epoch: Epoch) -> float:
    """For an orbit from before that date, the fuel of the burns between goes back on."""
    return sum(
        math.hypot(*m.dv_rtn_m_s) * ((m.after < epoch) - (m.after < since))
        for m in _given_burns(project, epoch)
        if m.dv_rtn_m_s and (m.flown or since <= m.after)
    )


def _spacecraft_at(project: Project, source: OrbitFile | None, epoch: Epoch) -> Spacecraft:
    """With what the orbit's file says of it, and its mass at the epoch."""
    craft = project.spacecraft
    unsaid = {
        k: v
        for k, v in (source.spacecraft if source else {}).items()
        if k not in craft.model_fields_set
    }
    if unsaid:
        craft = project.edited({f"spacecraft.{k}": v for k, v in unsaid.items()}).spacecraft
    if "mass_kg" in unsaid:
        return craft
    since, dv_m_s = _weighing(project, epoch)
    weighed = [
        s for s in ledger_of(project).solutions if s.mass_kg and s.epoch - epoch < SAME_DATE_S
    ]
    if weighed and "mass_kg" not in project.spacecraft.model_fields_set:
        # An earlier orbit's file may have given the mass, which the project and this one do not.
        craft, since = craft.model_copy(update={"mass_kg": weighed[-1].mass_kg}), weighed[-1].epoch
        dv_m_s = burnt_m_s(project, since, epoch)
    if since is None:
        return craft
    fuel_kg = Engine(craft.thrust_n, craft.isp_s).fuel_kg(craft.mass_kg, dv_m_s)
    return craft.model_copy(update={"mass_kg": craft.mass_kg - fuel_kg})


def fuel_since_weighing_kg(project: Project) -> float:
    """Burnt between the date of the project's ``mass_kg`` and the orbit's epoch."""
    scenario = scenario_of(project)
    since, dv_m_s = _weighing(project, scenario.epoch)
    return -scenario.engine.fuel_kg(scenario.spacecraft.mass_kg, -dv_m_s) if since else 0.0


def _build(project: Project, orbit: Hashable, models: Hashable) -> Scenario:
    source = orbit_file(project)
    epoch = project.orbit.epoch or (source and source.start)
    assert epoch
    craft = _spacecraft_at(project, source, epoch)
    key = orbit, models, craft.mass_kg
    own = _shared.get(key, lambda: _own(project, craft, epoch, source, None))
    lessons = tuple(_lessons(project, own, models)) if project.forces.drag.learn else ()
    if not (own.model.atmosphere and any(lesson.scale != 1 or lesson.doubt for lesson in lessons)):
        return own
    model = replace(own.model, atmosphere=own.model.atmosphere.scaled(lessons[-1].scale))
    return _shared.get((key, lessons), lambda: replace(own, model=model, lessons=lessons))


def _own(
    project: Project, craft: Spacecraft, epoch: Epoch, source: OrbitFile | None, state: Array | None
) -> Scenario:
    """From the project's orbit, or from a state."""
    model, wanted_mm_s, notes = force_model(project, craft, epoch)
    state = starting_state(project, model, source) if state is None else state
    factor = 1.0
    if model.atmosphere:
        if wanted_mm_s is not None:
            factor = _density_factor(project, model, state, craft.mass_kg, wanted_mm_s)
        drag = project.forces.drag
        atmosphere = model.atmosphere.scaled(factor).scaled(drag.scale)
        if dated := sorted((item.epoch - epoch, item.scale) for item in drag.scale_by_date):
            atmosphere = atmosphere.varied(*np.array(dated).T)
        model = replace(model, atmosphere=atmosphere)
    engine = Engine(craft.thrust_n, craft.isp_s)
    orbiter = model, state, craft.mass_kg, engine, project.forces.accuracy_m
    return Scenario(*orbiter, craft, drag_model_name(project), source, factor, notes)


def solution_of(scenario: Scenario, source: str | None = None) -> Solution:
    """The scenario's orbit, as the log would hold it."""
    return Solution(
        kind="solution",
        epoch=scenario.epoch,
        source=source,
        position_km=as_triple(scenario.state[:3]),
        velocity_km_s=as_triple(scenario.state[3:]),
        mass_kg=scenario.spacecraft.mass_kg,
    )


def _lessons(project: Project, own: Scenario, models: Hashable) -> Iterator[Lesson]:
    """What each logged solution teaches, and then the orbit itself. A fitted drag starts afresh."""
    known = [s for s in ledger_of(project).solutions if s.epoch - own.epoch < SAME_DATE_S]
    # A later fit to the same date replaces a solution, but not the drag that it set.
    logged = (s for s in project.log if isinstance(s, Solution) and s.fitted_drag)
    fitted = [s.epoch for s in logged if s.epoch - own.epoch < SAME_DATE_S][-1:]
    earlier = [s for s in known if s.mass_kg and own.epoch - s.epoch > SAME_DATE_S]
    earlier = [s for s in earlier if not s.doubts]
    # The span up to that fit teaches nothing, but must still follow from the burns.
    spent = [s for s in earlier for epoch in fitted if epoch - s.epoch > SAME_DATE_S]
    earlier = spent[-1:] + earlier[len(spent) :]
    if not (earlier and own.model.atmosphere):
        return
    learning, burns = DragFilter(), _given_burns(project, own.epoch)
    records = ledger_of(project).records
    for before, after in pairwise([*earlier, solution_of(own)]):
        between = tuple(m for m in burns if before.epoch <= m.after < after.epoch)
        ends = [(s.epoch, s.position_km, s.velocity_km_s) for s in (before, after)]
        burnt = tuple((m.after, m.at, m.dv_rtn_m_s, m.attitude) for m in between)
        key = models, *ends, before.mass_kg, burnt
        found = _evidence.get(key, partial(_compared, project, own, before, after, between))
        od_period_s = max(
            project.uncertainty.od_period_s, *(s.od_period_s or 0 for s in (before, after))
        )
        errors = project.uncertainty.model_copy(update={"od_period_s": od_period_s})
        presumed = [
            n for n, m in enumerate(between) if m.id in records and not records[m.id].is_recorded
        ]
        doubt = (
            found
            if isinstance(found, str)
            else learning.take(found[0], found[1] / own.density_factor, presumed, errors)
        )
        if spent and before is spent[-1]:
            learning = DragFilter()
        doubt = doubt and (
            f"The orbit of {after.epoch} does not follow from that of {before.epoch}: {doubt}. It "
            "teaches nothing of the drag. If a burn between them was missed or far off, record it "
            "so."
        )
        yield Lesson(after.epoch, round(learning.scale, 6), doubt, bool(presumed))


def _compared(
    project: Project,
    own: Scenario,
    before: Solution,
    after: Solution,
    burns: Sequence[ManeuverTable],
) -> tuple[Evidence, float] | str:
    """The evidence, and the density factor that it was found with; or why there is none."""
    mass_kg, finite = before.mass_kg or 0.0, []
    craft = own.spacecraft.model_copy(update={"mass_kg": mass_kg})
    for burn in burns:
        if burn.at != "time" or burn.dv_rtn_m_s is None:
            return f'the ignition of "{burn.name}" is not known'
        duration_s = own.engine.duration_s(mass_kg, math.hypot(*burn.dv_rtn_m_s))
        held = burn.dv_rtn_m_s, own.engine, burn.attitude
        finite.append(FiniteBurn(burn.after - before.epoch, duration_s, *held))
        mass_kg -= duration_s * own.engine.flow_kg_s
    start, end = (np.array([s.position_km, s.velocity_km_s]).ravel() for s in (before, after))
    try:
        with progress.stage("Comparing the orbit solutions"):
            then = _own(project, craft, before.epoch, None, start)
            limits.check_span(span_s := after.epoch - before.epoch)
            return Evidence.of(
                then.model, start, craft.mass_kg, finite, span_s, end
            ), then.density_factor
    except (InputError, NoSolutionError) as error:
        return str(error).rstrip(".")


def _density_factor(
    project: Project, model: ForceModel, state: Array, mass_kg: float, wanted_mm_s: float
) -> float:
    """That which gives this drag over the first orbit."""
    vacuum = Propagation(replace(model, atmosphere=None), state, mass_kg)
    period_s = float(to_mean(model, 0.0, state).nodal_period_s[0])
    path = vacuum.coast_to(period_s).trajectory()
    found_mm_s = revolution_drag_mm_s(model, path, mass_kg, period_s)
    factor = wanted_mm_s / found_mm_s if found_mm_s > 1e-30 else math.inf
    if factor == math.inf:
        key = ("forces", "drag", "mm_s_per_orbit")
        raise error_at(project, key, "the drag model gives no drag on this orbit to be scaled.")
    return factor
