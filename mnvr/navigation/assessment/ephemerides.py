"""Comparing two orbits, each a file or a project."""

from pathlib import Path

from dynamics.arrays import Array, inclusive_range
from dynamics.errors import InputError
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.formats.orbit_file import OrbitFile
from mnvr.formats.orbits import read_orbit
from mnvr.navigation.assessment.comparison import STEP_S, Differences
from mnvr.project.loading import load
from mnvr.project.model import Project
from mnvr.runtime import limits
from mnvr.scenario.ephemeris import states_of
from mnvr.scenario.scenario import scenario_of

Orbit = Project | OrbitFile


def orbit_in(path: Path) -> Orbit:
    return load(path) if path.suffix.lower() == ".mnvr" else read_orbit(path)


def body_of(orbit: Orbit) -> str:
    return orbit.orbit.body if isinstance(orbit, Project) else orbit.centre


def states_at(orbit: Orbit, epoch: Epoch, t_s: Array) -> Array:
    if isinstance(orbit, OrbitFile):
        return orbit.states(epoch, t_s)
    return states_of(orbit, t_s + (epoch - scenario_of(orbit).epoch))


def compared(reference: Orbit, other: Orbit, days: float | None) -> tuple[Epoch, Differences]:
    """Over the span that the files share, or its first days. Two projects get a day."""
    if body_of(reference) != body_of(other):
        raise InputError(
            f"one orbit is about {body_of(reference)}, and the other about {body_of(other)}."
        )
    files = [orbit for orbit in (reference, other) if isinstance(orbit, OrbitFile)]
    starts = [f.start for f in files] or [
        scenario_of(o).epoch for o in (reference, other) if isinstance(o, Project)
    ]
    epoch = max(starts)
    span_s = min(
        [f.stop - epoch for f in files] + ([DAY_S * (days or 1.0)] if days or not files else [])
    )
    if not span_s >= 0:
        spans = " and ".join(f"{f.name} from {f.start} to {f.stop}" for f in files)
        raise InputError(f"the orbits share no span: {spans or 'the days must be above zero'}.")
    limits.check_sampling(span_s, STEP_S)
    t_s = inclusive_range(0.0, span_s, STEP_S)
    t_s = min((f.on_rows(epoch, t_s) for f in files), key=len, default=t_s)
    t_s = t_s[t_s <= span_s + 1e-4]
    return epoch, Differences.between(
        lambda t: states_at(reference, epoch, t), lambda t: states_at(other, epoch, t), t_s
    )
