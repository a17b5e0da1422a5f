"""The plan as a whole: its orbit fit, its propellant, its lowest altitude, and its neighbours."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from dynamics.arrays import Array, norm
from dynamics.errors import InputError
from dynamics.integration import events
from mnvr.campaign.review.findings import (
    FAIL,
    PASS,
    UNCHECKED,
    WARN,
    Check,
    CloseApproach,
    PropellantItem,
    minute_of,
    unreadable,
)
from mnvr.campaign.review.subject import Subject
from mnvr.design.stationkeeping.science_return import science_return_m_s
from mnvr.flight.geometry.approaches import encounters
from mnvr.formats.orbit_file import FilePath
from mnvr.project.log_schema import FITTED, Solution
from mnvr.project.schema import Neighbour
from mnvr.scenario.scenario import fuel_since_weighing_kg, scenario_of, solution_of
from mnvr.scenario.starting_orbit import other_orbit

# Beyond those inside the limit, so many of each neighbour's closest approaches are listed.
_CLOSEST_LISTED = 3
# A shorter stretch that a neighbour's file lacks is only rounding.
_LEAST_GAP_S = 1.0


def propellant_budget(subject: Subject) -> list[PropellantItem]:
    """Each line by the rocket equation, from the mass that the line before leaves."""
    project, plan, scenario = subject.project, subject.plan, scenario_of(subject.project)
    engine, mass_kg = scenario.engine, scenario.spacecraft.mass_kg
    earlier_m_s = sum(m.size_m_s for m in subject.case.earlier)
    flown = [burn for burn in plan.burns if burn.flown]
    since_kg = sum(burn.fuel_kg for burn in flown)
    left_kg = project.spacecraft.propellant_kg
    left_kg = None if left_kg is None else left_kg - fuel_since_weighing_kg(project) - since_kg
    spent_kg = since_kg - engine.fuel_kg(mass_kg, -earlier_m_s)
    items = [PropellantItem("spent", earlier_m_s + sum(b.dv_m_s for b in flown), spent_kg, left_kg)]
    mass_kg -= since_kg
    for name, dv_m_s in (
        ("planned", sum(burn.dv_m_s for _, burn in subject.burns)),
        ("statistical", subject.prospects.statistical_m_s if subject.prospects else 0.0),
        ("way back", science_return_m_s(subject.design) if project.targets else 0.0),
    ):
        fuel_kg = engine.fuel_kg(mass_kg, dv_m_s)
        mass_kg, left_kg = mass_kg - fuel_kg, None if left_kg is None else left_kg - fuel_kg
        items.append(
            PropellantItem(name, float(dv_m_s), float(fuel_kg), left_kg and float(left_kg))
        )
    return items


def propellant_check(subject: Subject, budget: list[PropellantItem]) -> Check:
    spent, planned, statistical, science_return = budget
    craft, needed_kg = (
        scenario_of(subject.project).spacecraft,
        planned.mass_kg + statistical.mass_kg,
    )
    check = partial(Check, "propellant", craft.name)
    found = (
        f"The plan's ΔV99, {planned.dv_m_s + statistical.dv_m_s:.3f} m/s, needs {needed_kg:.2f} kg"
    )
    if spent.left_kg is None or science_return.left_kg is None:
        return check(UNCHECKED, f"{found}. Give spacecraft.propellant_kg to check it.")
    if spent.left_kg >= craft.mass_kg:
        cause = (
            f"its propellant, {spent.left_kg:g} kg, is no less than its mass, {craft.mass_kg:g} kg."
        )
        return unreadable("propellant", craft.name, cause)
    found += f" of the {spent.left_kg:.2f} kg on board"
    if needed_kg > spent.left_kg:
        return check(FAIL, f"{found}. Earlier burns, further apart, would cost less.")
    found += f", and the way back to the science orbit {science_return.mass_kg:.2f} kg"
    if science_return.left_kg < 0:
        mend = "A longer upkeep.return_days makes a return in local time cheaper."
        return check(WARN, f"{found}, which is {-science_return.left_kg:.2f} kg too much. {mend}")
    return check(PASS, f"{found}, which leaves {science_return.left_kg:.2f} kg.")


def _is_same_state(first: Solution, second: Solution) -> bool:
    """Though one may have been through a file."""
    apart_km = math.dist(first.position_km or (0, 0, 0), second.position_km or (0, 0, 0))
    return abs(first.epoch - second.epoch) < 1.0 and apart_km < 0.01


def fit_checks(subject: Subject) -> Iterator[Check]:
    """What an orbit fit doubted stays in doubt for as long as the plan starts from it."""
    project, own = subject.project, solution_of(scenario_of(subject.project))
    fits = [s for s in project.log if isinstance(s, Solution) and s.source == FITTED]
    for solution in [s for s in fits if _is_same_state(s, own)][-1:]:
        name = minute_of(solution.epoch)
        if doubt := " ".join(solution.doubts):
            yield Check("orbit_fit", name, FAIL, f"The orbit fit of {name} is in doubt. {doubt}")
        elif solution.drag_error and not any(s.fitted_drag for s in fits):
            message = (
                f"The orbit fit of {name} could not tell the drag, so the odds hold only if the "
                f"project's is right to {project.uncertainty.drag_bias:.0%}. Fit a longer span."
            )
            yield Check("orbit_fit", name, WARN, message)
    for solution in [s for s in fits if s.fitted_drag][-1:]:
        name, error = minute_of(solution.epoch), solution.drag_error or 0.0
        is_in_force = math.isclose(solution.drag_scale, project.forces.drag.scale, rel_tol=0.05)
        if is_in_force and error > (bias := project.uncertainty.drag_bias):
            message = (
                f"The orbit fit of {name} set the drag, to {error:.0%} at 3σ, and the odds count "
                f"on {bias:.0%}. Fit a longer span, or raise uncertainty.drag_bias."
            )
            yield Check("orbit_fit", name, WARN, message)


def altitude_check(subject: Subject) -> Check:
    path, limit_km = subject.path(), subject.project.review.min_altitude_km
    if subject.impact:
        craft = scenario_of(subject.project).spacecraft.name
        return Check("altitude", craft, FAIL, f"With this plan, {subject.impact}")

    def altitude_km(t_s: Array) -> Array:
        return path.model.body.planetodetic(path.fixed_positions(t_s))[1]

    (start_s, stop_s), step_s = subject.span_s, events.search_step_s(path, subject.span_s[0])
    t_s = np.arange(start_s, stop_s + step_s, step_s)
    sampled_km = np.pad(altitude_km(t_s), 1, constant_values=np.inf)
    before, here, after = sampled_km[:-2], sampled_km[1:-1], sampled_km[2:]
    dips = np.flatnonzero((here <= before) & (here <= after))
    # A parabola through each dip ranks them, since a sample may be far above the dip's bottom.
    a, b, c = (np.minimum(values[dips], here.max()) for values in (before, here, after))
    dips = dips[np.argsort(b - (c - a) ** 2 / np.maximum(8 * (a - 2 * b + c), 1e-12))[:32]]
    low_s = events.peak_times(
        altitude_km, np.maximum(t_s[dips] - step_s, start_s), t_s[dips] + step_s, -1.0
    )
    lowest = int(np.argmin(lows_km := altitude_km(low_s)))
    name = scenario_of(subject.project).spacecraft.name
    found = (
        f"The orbit's lowest altitude is {lows_km[lowest]:.1f} km, at "
        f"{minute_of(subject.epoch + low_s[lowest])}"
    )
    if limit_km is None:
        return Check(
            "altitude", name, UNCHECKED, f"{found}. Give review.min_altitude_km to check it."
        )
    if lows_km[lowest] >= limit_km:
        return Check("altitude", name, PASS, f"{found}, and the limit is {limit_km:g} km.")
    mend = (
        "Put prograde burns at apoapsis and retrograde ones at periapsis, or raise the orbit first."
    )
    return Check("altitude", name, FAIL, f"{found}, under the limit of {limit_km:g} km. {mend}")


def neighbour_checks(subject: Subject, approaches: list[CloseApproach]) -> Iterator[Check]:
    """Each approach that is worth listing goes in ``approaches``."""
    if not subject.project.neighbours:
        yield Check(
            "close_approach", "", UNCHECKED, "Give [[neighbours]] to check close approaches."
        )
    for neighbour in subject.project.neighbours:
        try:
            found, gaps_s = _approaches(subject, neighbour)
        except InputError as error:
            yield unreadable("close_approach", neighbour.name, error)
        else:
            approaches += found
            yield from _neighbour(subject, neighbour.name, found, gaps_s)


def _approaches(subject: Subject, neighbour: Neighbour) -> tuple[list[CloseApproach], Array]:
    """Also the stretches of the plan that the neighbour's file lacks."""
    project, path = subject.project, subject.path()
    limit_km = project.review.min_distance_km
    source = other_orbit(project, neighbour.file, neighbour.object_id, "object_id")
    spans_s, other = source.spans_s(subject.epoch, *subject.span_s), FilePath(path.model, source)
    if not spans_s:
        start, stop = (minute_of(subject.epoch + t_s) for t_s in subject.span_s)
        raise InputError(
            f"{source.name} runs from {minute_of(source.start)} to {minute_of(source.stop)}, and "
            f"covers none of the plan, from {start} to {stop}."
        )
    radii_km = norm(other.states(np.linspace(*spans_s[0], 50))[:, :3])
    body = path.model.body
    if (
        radii_km.min() > body.sphere_of_influence_km
        or np.median(radii_km) < 0.9 * body.polar_radius_km
    ):
        raise InputError(
            f"{source.name} is {np.median(radii_km):,.0f} km from the centre of {body}, which is "
            f"no orbit. Is it in kilometres?"
        )
    found = []
    for span_s in spans_s:
        met = encounters(path, other, span_s, limit_km, subject.three_sigma_s)
        sigma_s = subject.three_sigma_s(met.t_s)
        columns = met.t_s, met.distance_km, met.speed_km_s, sigma_s, met.worst_km, met.early_s
        for t_s, *figures in np.column_stack(columns).tolist():
            found.append(CloseApproach(neighbour.name, subject.epoch + t_s, *figures))
    found.sort(key=lambda approach: approach.distance_km)
    listed = [
        a for n, a in enumerate(found) if n < _CLOSEST_LISTED or a.worst_distance_km < limit_km
    ]
    gaps_s = np.array([subject.span_s[0], *np.ravel(spans_s), subject.span_s[1]]).reshape(-1, 2)
    return listed, gaps_s[np.diff(gaps_s)[:, 0] > _LEAST_GAP_S]


def _neighbour(
    subject: Subject, name: str, found: list[CloseApproach], gaps_s: Array
) -> Iterator[Check]:
    limit_km, nearest = subject.project.review.min_distance_km, found[0]
    message = (
        f'"{name}" comes within {nearest.distance_km:,.1f} km, at {minute_of(nearest.epoch)}; the '
        f"limit is {limit_km:g} km."
    )
    crossings = [a for a in found if a.worst_distance_km < limit_km <= a.distance_km]
    for worst in sorted(crossings, key=lambda approach: approach.worst_distance_km)[:1]:
        message += (
            f" Where the orbits cross, an error in the timing could bring it inside the limit "
            f"{len(crossings)} "
            f"{'time' if len(crossings) == 1 else 'times'}: at {minute_of(worst.epoch)} to "
            f"{worst.worst_distance_km:.1f} km, with the passages {abs(worst.early_s):.0f} s "
            f"apart and 3σ at "
            f"{worst.three_sigma_s:.0f} s."
        )
    gaps = ", or ".join(
        f"from {minute_of(subject.epoch + start_s)} to {minute_of(subject.epoch + stop_s)}"
        for start_s, stop_s in gaps_s[:3]
    )
    more = f", or in {len(gaps_s) - 3} more gaps" * (len(gaps_s) > 3)
    lacking = (
        f'"{name}" is not checked {gaps}{more}, which its file lacks. Give a longer ephemeris.'
    )
    if crossings or nearest.distance_km < limit_km:
        mend = "Screen it again nearer the date; another branch or date would move the encounter."
        yield Check("close_approach", name, WARN, f"{message} {mend}")
        yield from [Check("close_approach", name, UNCHECKED, lacking)] * bool(gaps)
    elif gaps:
        yield Check("close_approach", name, UNCHECKED, f"{lacking} Elsewhere, {message}")
    else:
        yield Check(
            "close_approach", name, PASS, f"{message} No error within 3σ would bring it inside."
        )
