"""The forces that a fit may adjust (Table 2 of the MRO navigation paper)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dynamics.arrays import Array, dot, norm, unit
from dynamics.bodies.frames import to_rtn
from dynamics.compiled.triples import ZERO, as_triple
from dynamics.errors import InputError
from dynamics.forces.gravity import GravityField
from dynamics.forces.model import ForceModel, field_alone
from dynamics.forces.small import OncePerOrbit
from dynamics.forces.thrust import FiniteBurn, Impulse
from dynamics.integration import events
from dynamics.integration.trajectory import Trajectory
from dynamics.integration.variational import VariationalEquations
from mnvr.navigation.least_squares import Parameter
from mnvr.navigation.orbit_model import Effect, Setup, Term
from mnvr.project.navigation_schema import Priors

_AXES = ("radial", "transverse", "normal")
# One orbit's drag scale gives way to the next over twice this.
_BLEND_S = 150.0
_TRIAL_COEFFICIENT = 1e-6


def _of_pulls(variations: VariationalEquations, pulls: Sequence[Array]) -> Effect:
    table = np.stack([variations.effect_of(pull) for pull in pulls], axis=2)
    return lambda t_s: variations.at(table, t_s)


def _of_kicks(
    variations: VariationalEquations,
    spans_s: Sequence[tuple[float, float]],
    burns: Sequence[FiniteBurn] = (),
) -> Effect:
    """For velocity steps in m/s, each spread over its span: in RTN, or in these burns' axes."""
    path, last_s, matrices = variations.trajectory, variations.t_s[-1], []
    for n, (start_s, stop_s) in enumerate(spans_s):
        t_s = np.minimum(start_s + (stop_s - start_s) * (np.arange(8) + 0.5) / 8, last_s)
        axes = (path.burn_axes(burns[n], t_s) if burns else to_rtn(path.states(t_s))).swapaxes(1, 2)
        matrices.append(1e-3 * (variations.effect_of_kicks(t_s) @ axes).mean(axis=0))

    def effect(t_s: Array) -> Array:
        shares = (np.interp(t_s, [a, b + 1e-6], [0, 1])[:, None, None] for a, b in spans_s)
        return np.concatenate([s * m for s, m in zip(shares, matrices, strict=True)], axis=2)

    return effect


class Drag(Term):
    """One scale for all time, and each orbit's departure from it, from apoapsis to apoapsis."""

    def __init__(self, setup: Setup, flown: Trajectory, stop_s: float, priors: Priors) -> None:
        self._nominal, period_s = setup.model, setup.period_s
        tops_s = events.apsides(flown, setup.start_s, min(setup.start_s + period_s, stop_s))[1]
        first_s = tops_s[np.argmax(norm(flown.states(tops_s)[:, :3]))] if len(tops_s) else stop_s
        edges_s = np.arange(first_s - period_s, stop_s + period_s, period_s)
        self._knots_s = np.ravel(edges_s[:, None] + [-_BLEND_S, _BLEND_S])
        self.parameters = [Parameter("Drag scale", 1.0, priors.drag)]
        self.parameters += [
            Parameter(f"Drag, orbit {number}", 0.0, priors.drag_per_orbit, is_nuisance=True)
            for number in range(1, len(edges_s))
        ]

    def _scales(self, values: Array) -> Array:
        return values[0] + np.pad(np.repeat(values[1:], 2), 1)

    def applied(self, setup: Setup, values: Array) -> Setup:
        assert self._nominal.atmosphere
        atmosphere = self._nominal.atmosphere.varied(self._knots_s, self._scales(values))
        return replace(setup, model=replace(setup.model, atmosphere=atmosphere))

    def effect(self, variations: VariationalEquations) -> Effect:
        nominal = self._nominal
        alone = replace(
            field_alone(nominal),
            atmosphere=nominal.atmosphere,
            drag_area_m2=nominal.drag_area_m2,
            plates=nominal.plates,
        )
        pull = variations.pull_of(alone)
        # No two odd orbits touch, nor two even ones, so two running sums hold every orbit's effect.
        orbits = np.arange(len(self.parameters) - 1)
        shapes = (
            self._scales(np.append(row[0], row[1] == orbits % 2))
            for row in ((1, 2), (0, 0), (0, 1))
        )
        weights = (np.interp(variations.t_s, self._knots_s, shape) for shape in shapes)
        sums = _of_pulls(variations, [pull * weight[:, None] for weight in weights])
        middles_s = (self._knots_s[1:-1:2] + self._knots_s[2::2]) / 2
        first_s, last_s = np.append(-np.inf, middles_s[:-1]), np.append(middles_s[1:], np.inf)
        column = 1 + orbits % 2
        before, after = (
            sums(np.clip(t_s, *variations.t_s[[0, -1]]))[orbits, :, column].T
            for t_s in (first_s, last_s)
        )

        def effect(t_s: Array) -> Array:
            now, times_s = sums(t_s), t_s[:, None, None]
            found = np.empty((len(t_s), 6, 1 + len(orbits)))
            found[:] = np.pad((after - before) * (last_s <= t_s.min()), ((0, 0), (1, 0)))
            found[:, :, 0] = now[:, :, 0]
            live = orbits[(last_s > t_s.min()) & (first_s < t_s.max())]
            own = np.where(times_s < last_s[live], now[:, :, column[live]], after[:, live])
            found[:, :, 1 + live] = (own - before[:, live]) * (times_s > first_s[live])
            return found

        return effect


class SolarPressure(Term):
    def __init__(self, model: ForceModel, priors: Priors) -> None:
        self._alone = replace(
            field_alone(model), solar_area_m2=model.solar_area_m2, plates=model.plates
        )
        self.parameters = [Parameter("Solar pressure scale", 1.0, priors.solar_pressure)]

    def applied(self, setup: Setup, values: Array) -> Setup:
        area_m2 = self._alone.solar_area_m2 * float(values[0])
        return replace(setup, model=replace(setup.model, solar_area_m2=area_m2))

    def effect(self, variations: VariationalEquations) -> Effect:
        return _of_pulls(variations, [variations.pull_of(self._alone)])


class Harmonics(Term):
    """Changes of normalised coefficients, named as J12, C3_1 or S3_1."""

    def __init__(self, model: ForceModel, names: Sequence[str], priors: Priors) -> None:
        self._places = []
        for name in names:
            degree, order = map(int, f"{name[1:]}_0".split("_")[:2])
            if not (2 <= degree <= model.gravity.degree and int(name[0] == "S") <= order <= degree):
                raise InputError(
                    f"{name} is no coefficient of a field of degree {model.gravity.degree}."
                )
            self._places.append((name[0], degree, order))
        self.parameters = [Parameter(f"Change of {name}", 0.0, priors.harmonic) for name in names]
        bare = field_alone(model, max(place[1] for place in self._places))
        empty = replace(bare.gravity, cosine=0 * bare.gravity.cosine, sine=0 * bare.gravity.sine)
        self._alone = [
            replace(bare, gravity=self._changed(empty, _TRIAL_COEFFICIENT * row))
            for row in np.eye(len(names))
        ]

    def _changed(self, field: GravityField, values: Array) -> GravityField:
        cosine, sine = field.cosine.copy(), field.sine.copy()
        for (kind, degree, order), value in zip(self._places, values, strict=True):
            (sine if kind == "S" else cosine)[degree, order] += -value if kind == "J" else value
        return replace(field, cosine=cosine, sine=sine, is_used_once=True)

    def applied(self, setup: Setup, values: Array) -> Setup:
        field = self._changed(setup.model.gravity, values)
        return replace(setup, model=replace(setup.model, gravity=field))

    def effect(self, variations: VariationalEquations) -> Effect:
        return _of_pulls(
            variations, [variations.pull_of(m) / _TRIAL_COEFFICIENT for m in self._alone]
        )


class OncePerRevolution(Term):
    """Along the track and across it, once an orbit: it stands in for whatever is not modelled."""

    def __init__(self, setup: Setup, priors: Priors) -> None:
        self._axis = unit(setup.state[:3])
        sigma = priors.once_per_orbit_m_s2
        self.parameters = [
            Parameter(f"Once per orbit, {axis} {wave}", 0.0, sigma, "nm/s²", 1e9, is_nuisance=True)
            for wave in ("cosine", "sine")
            for axis in _AXES[1:]
        ]

    def applied(self, setup: Setup, values: Array) -> Setup:
        cosine, sine = (as_triple(np.append(0.0, pair)) for pair in values.reshape(2, 2))
        cycle = OncePerOrbit(as_triple(self._axis), cosine, sine)
        return replace(setup, model=replace(setup.model, once_per_orbit=cycle))

    def effect(self, variations: VariationalEquations) -> Effect:
        axes = to_rtn(variations.trajectory.states(variations.t_s))
        waves = dot(axes[:, 0], self._axis), -dot(axes[:, 1], self._axis)
        return _of_pulls(
            variations, [1e-3 * w[:, None] * axes[:, i] for w in waves for i in (1, 2)]
        )


class Desaturations(Term):
    is_lasting = False

    def __init__(self, model: ForceModel, times_s: Sequence[float], priors: Priors) -> None:
        self._times_s = times_s
        self._others = tuple(impulse for impulse in model.impulses if impulse.t_s not in times_s)
        given = {impulse.t_s: impulse.dv_rtn_m_s for impulse in model.impulses}
        self.parameters = [
            Parameter(f"Desaturation {number}, {axis}", dv, 1e-3 * priors.desat_mm_s, "mm/s", 1e3)
            for number, t_s in enumerate(times_s, 1)
            for axis, dv in zip(_AXES, given.get(t_s, ZERO), strict=True)
        ]

    def applied(self, setup: Setup, values: Array) -> Setup:
        fitted = map(Impulse, self._times_s, map(as_triple, values.reshape(-1, 3)))
        return replace(setup, model=replace(setup.model, impulses=(*self._others, *fitted)))

    def effect(self, variations: VariationalEquations) -> Effect:
        return _of_kicks(variations, [(t_s, t_s) for t_s in self._times_s])


def execution_sigma_m_s(dv_m_s: float) -> float:
    """MRO's a priori in three classes of size, with its two parts added in squares as Gates does.

    It is never under the smallest burn's.
    """
    if dv_m_s < 0.1:
        return 0.0167 * max(dv_m_s, 0.02)
    return math.hypot(0.00167 if dv_m_s < 0.5 else 0.0067, 0.0067 * dv_m_s)


class Burns(Term):
    """Each keeps its ignition and its length; the thrust gives way."""

    is_lasting = False

    def __init__(self, setup: Setup, named: dict[int, str]) -> None:
        self._nominal = {index: setup.burns[index] for index in named}
        self.burns = [(name, setup.burns[index]) for index, name in named.items()]
        self.parameters = [
            Parameter(
                f"{named[index]}, {axis}",
                dv,
                execution_sigma_m_s(math.hypot(*burn.dv_rtn_m_s)),
                "m/s",
            )
            for index, burn in self._nominal.items()
            for axis, dv in zip(_AXES, burn.dv_rtn_m_s, strict=True)
        ]

    def applied(self, setup: Setup, values: Array) -> Setup:
        burns = list(setup.burns)
        for (index, burn), dv in zip(self._nominal.items(), values.reshape(-1, 3), strict=True):
            # The flow stays as it was, so the exhaust speed takes the change with the thrust.
            ratio = math.hypot(*dv) / math.hypot(*burn.dv_rtn_m_s)
            engine = replace(
                burn.engine, thrust_n=ratio * burn.engine.thrust_n, isp_s=ratio * burn.engine.isp_s
            )
            burns[index] = replace(burn, dv_rtn_m_s=as_triple(dv), engine=engine)
        return replace(setup, burns=tuple(burns))

    def effect(self, variations: VariationalEquations) -> Effect:
        burns = list(self._nominal.values())
        return _of_kicks(variations, [(b.start_s, b.stop_s) for b in burns], burns)
