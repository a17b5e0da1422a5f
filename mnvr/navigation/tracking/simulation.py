"""Tracking made up from a project, with noise, biases and occultations."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dynamics import progress
from dynamics.arrays import Array, inclusive_range
from dynamics.bodies.frames import to_rtn
from dynamics.integration.trajectory import Trajectory
from dynamics.time.epoch import DAY_S, terrestrial_seconds
from mnvr.files.writing import text_writer, write_file
from mnvr.formats.tdm import tdm_lines
from mnvr.formats.tracking import Link, TrackingData, gathered, station_named, turnaround
from mnvr.navigation.nominal import Nominal, on_board_span_s
from mnvr.navigation.tracking.antenna import antenna_of, in_view
from mnvr.navigation.tracking.measurements import MeasurementModel
from mnvr.project.model import Project, error_at
from mnvr.project.navigation_schema import Simulation
from mnvr.runtime import limits
from mnvr.scenario.provenance import provenance
from mnvr.scenario.scenario import scenario_of

# For each band: an uplink, and the turnaround ratio.
_BANDS = {"S": (2.0914e9, turnaround("S")), "X": (7.1829e9, turnaround("X"))}
_MOST_COUNTS = 1_000_000


@dataclass(frozen=True, eq=False)
class Simulated:
    data: TrackingData
    truth: Trajectory
    # Of each measurement, in km or km/s.
    noise: Array


def simulate(project: Project) -> Simulated:
    plan = project.simulation or Simulation()
    settings = project.tracking
    epoch = scenario_of(project).epoch
    start = settings.start or epoch
    span_s = terrestrial_seconds(
        epoch, np.array([start - epoch, (settings.stop or start + DAY_S) - epoch])
    )
    limits.check_sampling(span_s[1] - span_s[0], plan.count_s, _MOST_COUNTS)
    random = np.random.default_rng(plan.seed)
    with progress.stage("Propagating the simulated truth", 0.0, 0.6):
        truth = _truth(project, plan, on_board_span_s(project, *span_s), random)
    craft, model = antenna_of(truth, settings), truth.model
    t_s = np.arange(span_s[0] + plan.count_s / 2, span_s[1] - plan.count_s / 2 + 1e-3, plan.count_s)
    names = list(dict.fromkeys(map(station_named, plan.stations)))
    counts_s = np.full(len(t_s), plan.count_s)
    uplink_hz, ratio = _BANDS[plan.band]
    ramps = [
        (name, np.array([[span_s[0] - DAY_S / 4, span_s[1] + 60, uplink_hz, 0.0]]))
        for name in names
    ]
    looks = gathered(epoch, [(Link("range rate", n, n), t_s, counts_s, 0 * t_s) for n in names])
    seen = np.zeros(0, bool)
    with progress.stage("Simulating the tracking", 0.6, 1.0):
        if len(looks):
            measuring = MeasurementModel(looks, model.body.name, model.ephemeris, settings)
            parts = measuring.in_blocks(looks, craft)
            seen = np.concatenate([in_view(part, model.body, settings) for part in parts])
    visible = np.array([seen[looks.link == index] for index in range(len(names))])
    on_duty = (t_s - span_s[0]) % (3600 * plan.every_hours) < 3600 * plan.track_hours
    series = [
        (
            link,
            t_s[rows],
            counts_s[rows] * (link.kind != "range"),
            np.full(rows.sum(), uplink_hz * ratio),
        )
        for link, rows in _schedule(plan, names, visible, on_duty)
        if rows.any()
    ]
    if not series:
        message = "no station sees the orbiter in that span, so there is nothing to simulate."
        raise error_at(project, ("simulation", "stations"), message)
    data = gathered(epoch, series, ramps, is_simulated=True)
    exact, kind = measuring.compute(data, craft), data.column("kind")
    noise = np.where(kind == "range", 1e-3 * plan.range_m, 1e-6 * plan.doppler_mm_s)
    error = noise * random.standard_normal(len(data))
    for bias in plan.biases:
        own = data.column("receiver") == station_named(bias.station)
        error += own * (
            1e-3 * bias.range_m * (kind == "range")
            + 1e-6 * bias.range_rate_mm_s * (kind == "range rate")
        )
    value = exact.value + exact.gain * error + plan.one_way_bias_hz * (kind == "one-way")
    return Simulated(replace(data, value=value), truth, noise)


def _schedule(
    plan: Simulation, names: list[str], visible: Array, on_duty: Array
) -> list[tuple[Link, Array]]:
    """The first station that sees the orbiter tracks it, and the second listens in, three-way."""
    rank = np.cumsum(visible, axis=0) * visible
    (uplink_hz, ratio) = _BANDS[plan.band]
    links = []
    for name, own in zip(names, rank, strict=True):
        first = own == 1
        for kind in dict.fromkeys(plan.types):
            if kind == "one-way":  # It fills the time between the uplinks.
                free = ~on_duty | (len(plan.types) == 1)
                links.append((Link(kind, name, "", 0.0, uplink_hz * ratio), first & free))
            elif kind == "three-way":
                links += [
                    (Link(kind, other, name, ratio), first & (theirs == 2) & on_duty)
                    for other, theirs in zip(names, rank, strict=True)
                ]
            else:
                links.append((Link(kind, name, name, ratio * (kind == "two-way")), first & on_duty))
    return links


def _truth(
    project: Project, plan: Simulation, span_s: tuple[float, float], random: np.random.Generator
) -> Trajectory:
    """The truth always has the spacecraft's plates, whether or not the fit may use them."""
    changes = {"forces.use_plates": True} | (
        {} if plan.degree is None else {"forces.degree": plan.degree}
    )
    setup = Nominal.of(project.edited(changes), *span_s).setup
    model, atmosphere = setup.model, setup.model.atmosphere
    if atmosphere:
        t_s = inclusive_range(min(span_s[0], 0.0), span_s[1], setup.period_s)
        scatter = np.maximum(1 + plan.drag_scatter * random.standard_normal(len(t_s)), 0.0)
        atmosphere = atmosphere.varied(t_s, plan.drag_scale * scatter)
    model = replace(
        model, atmosphere=atmosphere, solar_area_m2=plan.solar_scale * model.solar_area_m2
    )
    errors_m = np.array([plan.position_error_rtn_m, plan.velocity_error_rtn_m_s])
    state = setup.state + 1e-3 * np.ravel(errors_m @ to_rtn(setup.state))
    return replace(setup, model=model, state=state).moved_to(span_s[0]).propagate(span_s[1])


def write_simulated(project: Project, path: Path, *, replace: bool) -> TrackingData:
    data = simulate(project).data
    is_xml = path.suffix.lower() == ".xml"
    lines = tdm_lines(data, project.spacecraft.name, provenance(project), is_xml)
    write_file(path, text_writer(lines), replace=replace)
    return data
