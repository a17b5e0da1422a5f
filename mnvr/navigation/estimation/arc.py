"""One arc's problem: what is estimated, and the measurements' equations about any estimate."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import scipy

from dynamics.arrays import Array, IntArray, cross, dot
from dynamics.bodies.frames import to_rtn
from dynamics.geometry import beta_angles
from dynamics.integration.step_size import DEFAULT_ACCURACY_M
from dynamics.integration.trajectory import Trajectory
from dynamics.time.epoch import DAY_S
from mnvr.formats.tracking import TrackingData
from mnvr.navigation.editing import robust_sigma
from mnvr.navigation.estimation.biases import biases_of
from mnvr.navigation.estimation.estimate import OrbitArc
from mnvr.navigation.estimation.estimated import is_estimated, terms_for
from mnvr.navigation.estimation.slews import RATE_SIGMA_KM_S, Slew
from mnvr.navigation.least_squares import Block, Parameter, Step, step_from
from mnvr.navigation.nominal import Nominal, on_board_span_s
from mnvr.navigation.orbit_model import OrbitModel, Partials, Setup
from mnvr.navigation.tracking.antenna import antenna_of, in_view
from mnvr.navigation.tracking.measurements import Computed, MeasurementModel, missing_ramps
from mnvr.project.model import Project, error_at
from mnvr.runtime import limits

# With residuals above this, the orbiter may be well away from where it is expected.
_LOST_KM_S = 0.004
_BLOCK = 1024


@dataclass(frozen=True, eq=False)
class Equations:
    """For the first so many measurements. Residuals are in km and km/s."""

    trajectory: Trajectory
    computed: Computed
    residuals: Array
    by_orbit: Partials
    by_bias: "scipy.sparse.csr_array"

    def partials(self, rows: IntArray) -> Array:
        """A longer arc has more parameters too, so these are made when needed, and never kept."""
        computed = self.computed
        ends = zip(computed.craft_s, computed.earthward, computed.weights, strict=True)
        by_orbit = sum(
            self.by_orbit.along(t_s[rows], -way[rows] * weight[rows, None])
            for t_s, way, weight in ends
        )
        return np.hstack([by_orbit, self.by_bias[rows].toarray()])

    def blocks(self, rows: IntArray, sigmas: Array) -> Iterator[Block]:
        for some in _in_blocks(rows):
            yield self.partials(some), self.residuals[some], sigmas[some]

    def left_after(self, correction: Array) -> Array:
        rows = _in_blocks(np.arange(len(self.residuals)))
        return self.residuals - np.concatenate([self.partials(some) @ correction for some in rows])


def _in_blocks(rows: IntArray) -> list[IntArray]:
    return [rows[first : first + _BLOCK] for first in range(0, len(rows), _BLOCK)]


class Arc(OrbitArc):
    def __init__(self, project: Project, data: TrackingData, nominal: Nominal) -> None:
        """``nominal`` may start at any time; the arc starts just before its first signal."""
        self.project = project
        self.settings = project.tracking
        self.notes = list(data.notes)
        if np.ptp(data.t_s) > limits.ARC_DAYS * DAY_S:
            message = (
                f"an arc of {np.ptp(data.t_s) / DAY_S:.1f} days is over the limit of "
                f"{limits.ARC_DAYS}. Give a start and a stop."
            )
            raise error_at(project, ("tracking",), message)
        self._reach_s = data.count_s.max()
        start_s, self.stop_s = on_board_span_s(
            project, data.t_s[0] - self._reach_s, data.t_s[-1] + self._reach_s
        )
        setup = replace(nominal.setup, accuracy_m=DEFAULT_ACCURACY_M).moved_to(start_s)
        model = setup.model
        self.period_s = setup.period_s
        self._measuring = MeasurementModel(data, model.body.name, model.ephemeris, self.settings)
        propagated = setup.propagate(self.stop_s)
        self.data = self._usable(data, self._computed(data, propagated))
        if found := self._found_along_track(setup):
            setup, propagated = found, found.propagate(self.stop_s)
        self.before = self._computed(self.data, propagated)
        terms = terms_for(project, setup, nominal.burn_names, propagated, self.stop_s)
        self.orbit = OrbitModel(setup, self.settings.priors, terms)
        biases, self._bias_partials = biases_of(self.data, self.before, self.settings)
        if not is_estimated(project, "biases", bool(biases)):
            biases, self._bias_partials = [], self._bias_partials[:, :0]
        self.biases, self.slews = biases, list[Slew]()
        middle_s = np.array([(start_s + self.stop_s) / 2])
        self.earth_beta_deg = float(np.degrees(beta_angles(propagated, "Earth", middle_s)[0]))
        self.sun_beta_deg = float(np.degrees(beta_angles(propagated, "Sun", middle_s)[0]))
        edge_on = abs(self.earth_beta_deg) <= self.settings.edge_on_deg
        when = self.settings.constrained_plane
        self.is_constrained = when == "always" or (when == "edge-on" and edge_on)

    def _computed(
        self, data: TrackingData, propagated: Trajectory, later_s: float = 0.0
    ) -> Computed:
        return self._measuring.compute(data, antenna_of(propagated, self.settings, later_s))

    def _usable(self, data: TrackingData, computed: Computed) -> TrackingData:
        """Without the points whose uplink is unknown, and with round trips halved."""
        if (lost := np.isnan(computed.residual)).any():
            self.notes.append(missing_ramps(data, lost))
        # The TDM standard leaves open whether these are for one way or for both.
        value = data.value.copy()
        for kind in ("range", "range rate"):
            rows = (
                (data.column("kind") == kind)
                & ~data.column("in_range_units")
                & (data.column("modulus") == 0)
            )
            if rows.any() and abs(np.median(value[rows] / computed.value[rows]) - 2) < 0.1:
                value[rows] /= 2
                self.notes.append(
                    f"The {kind} is twice the expected, so it is read as a round trip's."
                )
        return replace(data, value=value).where(~lost)

    def _found_along_track(self, setup: Setup) -> Setup | None:
        """Where the first data put a stale orbit, if that is far along its own track."""
        rows = np.flatnonzero(self.data.column("kind") != "range")
        rows = rows[self.data.t_s[rows] < self.data.t_s[rows[:1]].sum() + self.period_s]
        sample = self.data.where(rows[:: len(rows) // 40 + 1])
        reach_s = 0.5 * self.period_s
        if len(sample) < 10:
            return None
        coasting = replace(setup, burns=()).moved_to(setup.start_s - reach_s)
        propagated = coasting.propagate(self._on_board_s(sample.t_s[-1]) + reach_s)

        def misfit(later_s: float) -> float:
            return robust_sigma(self._computed(sample, propagated, later_s).residual)

        if (now := misfit(0.0)) < _LOST_KM_S:
            return None
        best_s = min(np.linspace(-reach_s, reach_s, 61), key=misfit)
        for finer in (30, 300):
            best_s = min(best_s + np.linspace(-reach_s, reach_s, 21) / finer, key=misfit)
        if misfit(best_s) > 0.5 * now:
            return None
        self.notes.append(
            f"The orbiter was found {abs(best_s):.0f} s {'ahead of' if best_s > 0 else 'behind'} "
            "the project's orbit."
        )
        return replace(
            setup, state=propagated.state(setup.start_s + float(np.clip(best_s, -reach_s, reach_s)))
        )

    def _on_board_s(self, clock_s: float) -> float:
        return on_board_span_s(self.project, clock_s, clock_s + self._reach_s)[1]

    def equations(self, values: Array, count: int) -> Equations:
        data = self.data.where(np.arange(count))
        stop_s = self.stop_s
        if count < len(self.data):
            stop_s = min(self._on_board_s(data.t_s[-1]), stop_s)
        propagated = self.orbit.setup(values).propagate(stop_s)
        computed = self._computed(data, propagated)
        by_orbit = self.orbit.partials(propagated, stop_s)
        by_bias = self._bias_partials[:count]
        residuals = computed.residual - by_bias @ values[len(self.orbit.parameters) :]
        return Equations(propagated, computed, residuals, by_orbit, by_bias)

    def take_on_slews(
        self, slews: list[Slew], values: Array, equations: Equations
    ) -> tuple[Array, Equations]:
        """Estimate their rates too, from zero. Returns the values and the equations with them."""
        is_rate = self.data.column("kind") != "range"
        columns = [
            scipy.sparse.csc_array((slew.shares(self.data) * is_rate)[:, None]) for slew in slews
        ]
        self._bias_partials = scipy.sparse.hstack([self._bias_partials, *columns], format="csr")
        for slew in slews:
            when = (self.data.epoch + slew.start_s).iso("UTC", 0)[5:16].replace("T", " ")
            name = f"Slew of {(slew.stop_s - slew.start_s) / 60:g} min, received {when}"
            self.biases.append(Parameter(name, 0.0, RATE_SIGMA_KM_S, "mm/s", 1e6, is_nuisance=True))
        self.slews += slews
        return np.pad(values, (0, len(slews))), replace(equations, by_bias=self._bias_partials)

    def in_view(self, computed: Computed) -> Array:
        return in_view(computed, self.orbit.nominal.model.body, self.settings)

    def step(self, values: Array, blocks: Iterable[Block]) -> Step:
        if self.is_constrained:
            # Two more measurements: the pole has not tipped towards either axis of the plane.
            r = values[:3]
            v = values[3:6]
            axes = to_rtn(self.orbit.nominal.state)[:2]
            momentum = np.linalg.norm(cross(r, v))
            rows = np.hstack([cross(v, axes), cross(axes, r), np.zeros((2, len(values) - 6))])
            sigmas = np.full(2, math.radians(self.settings.priors.plane_deg))
            blocks = chain(blocks, [(rows / momentum, -dot(axes, cross(r, v)) / momentum, sigmas)])
        return step_from(values, self.parameters, blocks)
