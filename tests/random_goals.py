"""Random goals that have an answer, since they are read off a flight of random burns."""

import math
from dataclasses import replace

import numpy as np

import mnvr
from dynamics.errors import MnvrError
from mnvr.project.model import from_values
from mnvr.scenario.reading.case import case_of
from mnvr.targeting.problem import PARTS, Control, Problem
from tests.plain_flight import PlainFlight

EPOCH = mnvr.Epoch.parse("2027-03-01T00:00:00 TDB")
FAMILIES = "circular", "eccentric", "synchronous", "lunar"
ATTITUDES = "RTN", "velocity", "inertial"
PLACES = "periapsis", "apoapsis", "ascending node", "descending node", "time"
# Each with the events at which it may be asked for, and a tolerance.
KINDS = (
    ("altitude_km", ("periapsis", "apoapsis"), 0.2),
    ("radius_km", ("periapsis", "apoapsis", "ascending node"), 0.2),
    ("a_km", ("time",), 0.1),
    ("e", ("time",), 1e-4),
    ("i_deg", ("time",), 0.005),
    ("node_deg", ("time",), 0.01),
    ("periapsis_deg", ("time",), 0.1),
    ("mean_a_km", ("time",), 0.05),
    ("mean_e", ("time",), 1e-4),
    ("mean_i_deg", ("time",), 0.005),
    ("mean_period_s", ("time",), 0.2),
    ("latitude_deg", ("time",), 0.2),
    ("longitude_deg", ("time", "ascending node"), 0.1),
    ("elevation_deg", ("span",), 0.0),
    ("altitude_km", ("span",), 0.0),
)


def _orbit(random, family):
    body, radius_km = ("Moon", 1737.4) if family == "lunar" else ("Mars", 3396.2)
    height_km, e = {
        "circular": (random.uniform(300, 900), random.uniform(0.003, 0.02)),
        "eccentric": (
            random.uniform(300, 1000),
            random.choice([0.2, 0.5, 0.8, 0.9]) + random.uniform(0, 0.08),
        ),
        "synchronous": (17031 + random.uniform(-300, 300), random.uniform(0.001, 0.01)),
        "lunar": (
            random.uniform(120, 900),
            random.choice([0.01, 0.1, 0.5]) + random.uniform(0, 0.02),
        ),
    }[family]
    tilt_deg = random.uniform(1, 20) if family == "synchronous" else random.uniform(20, 150)
    angles = dict(
        zip(
            ("node_deg", "periapsis_deg", "mean_anomaly_deg"),
            random.uniform(0, 360, 3),
            strict=True,
        )
    )
    mean = {"a_km": (radius_km + height_km) / (1 - e), "e": e, "i_deg": tilt_deg, **angles}
    return {"body": body, "epoch": EPOCH, "mean": {key: float(v) for key, v in mean.items()}}


def problem_of(project):
    case = case_of(project)
    controls = tuple(Control(maneuver.vary) for maneuver in case.maneuvers)
    return Problem(case.orbiter, case.maneuvers, controls, case.goals)


def _drawn(random, family, attitude):
    forces = {"degree": 6, "solar_pressure": False, "drag": {"model": "none"}}
    craft = {"mass_kg": 1000, "thrust_n": float(random.choice([40, 400]))}
    project = from_values({"orbit": _orbit(random, family), "forces": forces, "spacecraft": craft})
    period_s = float(case_of(project).orbiter.mean.period_s)
    maneuvers, t_s = [], 0.0
    for number in range(1, 2 + (random.random() < 0.35)):
        t_s += period_s * random.uniform(0.7 if number == 1 else 2.2, 3)
        vary = [
            part
            for part, odds in zip(PARTS, (0.4, 1, 0.5, 0.4), strict=True)
            if random.random() < odds
        ]
        place = {"after": EPOCH + t_s, "at": str(random.choice(PLACES)), "vary": vary}
        maneuvers.append({"name": f"Burn {number}", "attitude": attitude, **place})
    t_s += period_s * random.uniform(2.2, 3) + random.uniform(0, 4) * 86400
    count = random.integers(1, 1 + min(3, sum(len(set(m["vary"]) - {"time"}) for m in maneuvers)))
    goals = []
    for kind in random.choice(len(KINDS), count, replace=False):
        quantity, places, tolerance = KINDS[kind]
        at, start = str(random.choice(places)), EPOCH + t_s + period_s * random.uniform(0, 1)
        when = {"epoch": start, "at": at, "value": 0.0, "tolerance": tolerance}
        if at == "span":
            orbits = 0.02 if quantity == "elevation_deg" else 2.5
            when = {"start": start, "stop": start + orbits * period_s, "min": 0.0}
        site = (
            {"site_latitude_deg": 0.0, "site_longitude_deg": 0.0}
            if quantity == "elevation_deg"
            else {}
        )
        goals.append({"name": f"Goal {kind}", "quantity": quantity, "odds": 0.5, **when, **site})
    project = project.edited({"maneuvers": maneuvers, "goals": goals})
    problem = problem_of(project)
    hidden = random.normal(size=problem.free.shape) * math.exp(
        random.uniform(math.log(0.02), math.log(40))
    )
    hidden[:, 3] = random.uniform(-0.45, 0.45, len(hidden)) * period_s
    flight = problem.fly(hidden * problem.free)
    path = flight.propagated.trajectory
    for n, goal in enumerate(goals):
        if "site_latitude_deg" in goal:
            x, y, z = path.fixed_positions([problem.goals[n].start_s])[0]
            under = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
            goal |= dict(zip(("site_latitude_deg", "site_longitude_deg"), under, strict=True))
    problem = replace(problem, goals=problem_of(project.edited({"goals": goals})).goals)
    for goal, reading in zip(goals, problem.flight(flight.controls, path).readings, strict=True):
        goal |= {"min": reading.achieved - 0.02} if "min" in goal else {"value": reading.achieved}
    # Below this a flight meets the air or the mountains, which no designer would ask for.
    lowest_km = min(np.linalg.norm(path.states(np.linspace(*path.span_s, 4000))[:, :3], axis=1))
    if lowest_km < path.model.body.equatorial_radius_km + 80:
        raise mnvr.NoSolutionError("too low")
    return project.edited({"goals": goals}), flight.total_m_s


def random_project(seed):
    """And the ΔV of one way to meet its goals. The families and the attitudes take turns."""
    random = np.random.default_rng(seed)
    while True:
        try:
            return _drawn(random, FAMILIES[seed % 4], ATTITUDES[seed % 3])
        except MnvrError:
            continue


def judged(plan, folder):
    """The plan's exported burns, flown apart; and how far each goal is beyond its limits."""
    mnvr.export(plan, folder)
    case = case_of(plan.project)
    until_s = max(goal.last_s for goal in case.goals) + 2.5 * case.period_s
    flight = PlainFlight(case.orbiter.model, (folder / "plan.opm").read_text("utf-8"), until_s)
    return flight, [flight.beyond(goal) for goal in plan.project.goals]
