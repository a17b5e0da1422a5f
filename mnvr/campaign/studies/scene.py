"""Where everything is at one instant, in the body's own axes, for a picture."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dynamics.arrays import Array, norm, rotate, unit
from dynamics.bodies.body import Body
from dynamics.errors import InputError
from dynamics.integration.trajectory import OrbitPath
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.campaign.plan import Plan
from mnvr.campaign.review.subject import Subject
from mnvr.design.targets import site_of
from mnvr.flight.geometry.site_view import LandingSite
from mnvr.formats.orbit_file import FilePath
from mnvr.project.model import Project
from mnvr.scenario.scenario import scenario_of
from mnvr.scenario.starting_orbit import other_orbit

_POINTS = 241
# A lander's trail goes back this far, and it is drawn within so many radii of the body.
_TRAIL_S, _LANDER_RADII = 900.0, 3.0


@dataclass(frozen=True)
class Thing:
    """``kind`` is site, burn, lander or neighbour. ``trail_km`` is where it goes, or has been."""

    kind: str
    name: str
    place_km: Array
    trail_km: Array | None = None


@dataclass(frozen=True)
class SkyTrack:
    """Through a site's sky, as azimuths from north through east and elevations, in radians."""

    site: LandingSite
    name: str
    # Each is indexed [point, angle]: the pass, the stretch within 3σ of now, and now.
    whole: Array
    unsure: Array
    now: Array
    three_sigma_s: float | None
    range_km: float


@dataclass(frozen=True)
class Snapshot:
    body: Body
    epoch: Epoch
    name: str
    sun: Array
    orbiter_km: Array
    altitude_km: float
    orbit_km: Array
    # Unit vectors: the ground track over a revolution either way, and the footprint's edge.
    track: Array
    footprint: Array
    things: tuple[Thing, ...]
    sky: SkyTrack | None


@dataclass(frozen=True, eq=False)
class Scene:
    """Times are seconds from the orbit's epoch. With no plan, the orbiter only coasts."""

    project: Project
    path: OrbitPath
    period_s: float
    end_s: float
    plan: Plan | None
    sigma_s: tuple[Array, Array] | None
    others: tuple[tuple[str, str, FilePath], ...]
    notes: tuple[str, ...]

    @staticmethod
    def of(project: Project, plan: Plan | None) -> "Scene":
        scenario, sigma_s = scenario_of(project), None
        period_s = float(scenario.mean.nodal_period_s)
        if plan and (plan.targets or plan.burns):
            subject = Subject(plan)
            end_s = subject.span_s[1]
            path, t_s = subject.path(end_s + period_s), np.linspace(0.0, end_s, 400)
            t_s = np.union1d(t_s, [target.epoch - scenario.epoch for target in plan.targets])
            sigma_s = t_s, subject.three_sigma_s(t_s)
        else:
            end_s = max(DAY_S, 2 * period_s)
            path = scenario.coast(end_s + period_s)
        named = [
            ("neighbour", n.name, n.file, n.object_id, "object_id") for n in project.neighbours
        ]
        named += [
            ("lander", f"{t.name}: lander", t.lander_file, t.lander_id, "lander_id")
            for t in project.targets
            if t.lander_file
        ]
        others, notes = [], list[str]()
        for kind, name, file, number, key in named:
            try:
                source = other_orbit(project, file, number, key)
                others.append((kind, name, FilePath(path.model, source)))
                notes += source.notes
            except InputError as error:
                notes.append(f'"{name}" is not drawn: {error}')
        return Scene(project, path, period_s, end_s, plan, sigma_s, tuple(others), tuple(notes))

    @property
    def epoch(self) -> Epoch:
        return self.path.model.epoch

    @cached_property
    def moments(self) -> list[tuple[str, float]]:
        """The targets and then the burns that the trajectory holds, by name."""
        burns = [(b.name, b.ignition) for b in self.plan.burns if b.dv_m_s] if self.plan else []
        dated = [*((t.name, t.epoch) for t in self.project.targets), *burns]
        return [(n, date - self.epoch) for n, date in dated if 0 <= date - self.epoch <= self.end_s]

    @cached_property
    def _fixtures(self) -> list[Thing]:
        body, times_s = self.path.model.body, dict(self.moments)
        things = [
            Thing("site", target.name, site.fixed_km(body))
            for target in self.project.targets
            if (site := site_of(target))
        ]
        for burn in self.plan.burns if self.plan else ():
            if burn.dv_m_s and burn.name in times_s:
                place_km = self.path.fixed_positions([burn.ignition - self.epoch])[0]
                things.append(Thing("burn", burn.name, place_km))
        return things

    def at(self, t_s: float, target: int = 0) -> Snapshot:
        """``target`` is the one whose site's sky is wanted."""
        model, t_s = self.path.model, min(max(t_s, 0.0), self.end_s)
        to_fixed = model.orientation.to_fixed(model.epoch, t_s)[0]
        around_s = t_s + self.period_s * np.linspace(-1, 1, 2 * _POINTS - 1)
        around_s = np.clip(around_s, *self.path.span_s)
        loop_s = max(t_s - self.period_s / 2, 0.0) + np.linspace(0, self.period_s, _POINTS)
        here_km = to_fixed @ self.path.state(t_s)[:3]
        wanted = self.project.targets[target : target + 1]
        site = site_of(wanted[0]) if wanted else None
        return Snapshot(
            body=model.body,
            epoch=self.epoch + t_s,
            name=scenario_of(self.project).spacecraft.name,
            sun=to_fixed @ unit(model.position_of("Sun", [t_s])[0]),
            orbiter_km=here_km,
            altitude_km=float(model.body.planetodetic(here_km)[1]),
            orbit_km=self.path.states(np.clip(loop_s, *self.path.span_s))[:, :3] @ to_fixed.T,
            track=unit(self.path.fixed_positions(around_s)),
            footprint=_footprint(model.body, here_km, site.mask_deg if site else 0.0),
            things=(*self._fixtures, *self._moving(t_s, to_fixed)),
            sky=self._sky(wanted[0].name, site, t_s) if site else None,
        )

    def _moving(self, t_s: float, to_fixed: Array) -> list[Thing]:
        things, model = [], self.path.model
        for kind, name, path in self.others:
            reach_s = _TRAIL_S if kind == "lander" else self.period_s / 2
            spans_s = path.source.spans_s(self.epoch, t_s - reach_s, t_s + reach_s)
            for start_s, stop_s in (span for span in spans_s if span[0] <= t_s <= span[1]):
                times_s = np.linspace(start_s, t_s if kind == "lander" else stop_s, _POINTS)
                turns = model.orientation.to_fixed(
                    model.epoch, times_s if kind == "lander" else t_s + 0 * times_s
                )
                place_km = to_fixed @ path.state(t_s)[:3]
                if kind != "lander" or norm(place_km) < _LANDER_RADII * model.body.polar_radius_km:
                    things.append(
                        Thing(kind, name, place_km, rotate(turns, path.states(times_s)[:, :3]))
                    )
        return things

    def _sky(self, name: str, site: LandingSite, t_s: float) -> SkyTrack:
        body = self.path.model.body
        site_km = site.fixed_km(body)
        up = unit(site_km / np.array([1.0, 1.0, 1 - body.eccentricity_squared]))
        longitude = math.radians(site.longitude_deg)
        east = np.array([-math.sin(longitude), math.cos(longitude), 0.0])

        def angles(reach_s: float, count: int) -> Array:
            times_s = np.clip(t_s + np.linspace(-reach_s, reach_s, count), *self.path.span_s)
            sight = unit(self.path.fixed_positions(times_s) - site_km)
            azimuth = np.arctan2(sight @ east, sight @ np.cross(up, east))
            return np.column_stack([azimuth, np.arcsin(np.clip(sight @ up, -1, 1))])

        sigma_s = float(np.interp(t_s, *self.sigma_s)) if self.sigma_s else None
        range_km = float(norm(self.path.fixed_positions([t_s])[0] - site_km))
        whole, unsure = angles(self.period_s / 4, 3 * _POINTS), angles(sigma_s or 0.0, 61)
        return SkyTrack(site, name, whole, unsure, angles(0.0, 1), sigma_s, range_km)


def _footprint(body: Body, orbiter_km: Array, mask_deg: float) -> Array:
    """Where the orbiter stands at the mask's elevation, on a sphere."""
    mask, up = math.radians(mask_deg), unit(orbiter_km)
    ratio = 1 - float(body.planetodetic(orbiter_km)[1] / norm(orbiter_km))
    reach = math.acos(min(ratio * math.cos(mask), 1.0)) - mask
    across = unit(np.cross(up, [0.0, 0.0, 1.0] if abs(up[2]) < 0.9 else [1.0, 0.0, 0.0]))
    turn = np.linspace(0, 2 * math.pi, 121)[:, None]
    ring = np.cos(turn) * across + np.sin(turn) * np.cross(up, across)
    return np.asarray(math.cos(reach) * up + math.sin(reach) * ring)
