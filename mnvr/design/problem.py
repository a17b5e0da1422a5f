"""A design problem: targets, open burns, and the estimate that joins them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from dynamics.arrays import Array, wrap
from mnvr.design.plan import Branch, Burn, Plan, arrival, as_propagated, burn_of, burns_of
from mnvr.design.reference import NORMAL, TRANSVERSE, BurnSite, Reference, reference_of
from mnvr.design.targets import AimPoint, aim_point_of, checked_targets
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.propagation import Propagated, propagate_maneuvers
from mnvr.maneuvers.standing import standing_of
from mnvr.project.model import Project
from mnvr.scenario.scenario import Scenario, scenario_of

# A plane change steers the node only well away from the orbit's highest latitude.
_LEAST_STEERING = 0.05


@dataclass(frozen=True, eq=False)
class Problem:
    """ΔV arrays are indexed [open burn, transverse or normal]; effects [target, burn, the same]."""

    project: Project
    reference: Reference
    aim_points: list[AimPoint]
    maneuvers: list[Maneuver]
    sites: list[BurnSite]
    delay_s: Array
    lmst_s: Array
    notes: tuple[str, ...]

    @staticmethod
    def of(project: Project, open_maneuvers: Sequence[Maneuver] | None = None) -> "Problem":
        """The project's own problem, or one with other open burns in place of its own."""
        scenario = scenario_of(project)
        standing = standing_of(project)
        maneuvers, notes = standing.ahead(with_open=open_maneuvers is None), standing.notes
        maneuvers = sorted(
            [*maneuvers, *(open_maneuvers or ())], key=lambda maneuver: maneuver.after_s
        )
        reference = reference_of(project, maneuvers)
        aim_points = reference.aim_points(checked_targets(project, scenario))
        sites = [reference.site(maneuver) for maneuver in maneuvers if maneuver.is_open]
        effects = reference.effects(aim_points, sites, np.array([site.t_s for site in sites]))
        return Problem(project, reference, aim_points, maneuvers, sites, *effects, tuple(notes))

    @property
    def scenario(self) -> Scenario:
        return self.reference.scenario

    @property
    def open_maneuvers(self) -> list[Maneuver]:
        return [maneuver for maneuver in self.maneuvers if maneuver.is_open]

    @property
    def phasing_s(self) -> Array:
        return np.array([aim.phasing_s for aim in self.aim_points])

    @property
    def period_s(self) -> Array:
        return np.array([aim.period_s for aim in self.aim_points])

    def keeping(self, burns: Sequence[int], kept: Sequence[Maneuver]) -> "Problem":
        """With only these open burns, as these maneuvers."""
        maneuvers = sorted([*self.reference.given, *kept], key=lambda maneuver: maneuver.after_s)
        sites = [self.sites[j] for j in burns]
        rows = np.array(burns, dtype=int)
        return replace(
            self,
            maneuvers=maneuvers,
            sites=sites,
            delay_s=self.delay_s[:, rows],
            lmst_s=self.lmst_s[:, rows],
        )

    def plane_changes(self, steered: list[int]) -> list[int] | None:
        """A plane change for each of these targets: the strongest of those not yet taken."""
        chosen: list[int] = []
        for i in steered:
            able = [
                j
                for j, (maneuver, site) in enumerate(
                    zip(self.open_maneuvers, self.sites, strict=True)
                )
                if maneuver.solve_for != "timing"
                and j not in chosen
                and site.t_s < self.aim_points[i].t_s
                and abs(np.cos(site.mean.periapsis + site.mean.true_anomaly)) > _LEAST_STEERING
            ]
            if not able:
                return None
            chosen.append(able[int(np.argmax(np.abs(self.lmst_s[i, able, NORMAL])))])
        return chosen

    def sized(self, dv: Array) -> tuple[Maneuver, ...]:
        sizes = iter(dv)
        return tuple(
            maneuver.sized(*next(sizes)) if maneuver.is_open else maneuver
            for maneuver in self.maneuvers
        )

    def propagate(
        self, dv: Array, near_s: Sequence[float] = ()
    ) -> tuple[Propagated, list[AimPoint]]:
        """The propagation with these open burns, and the targets as it sees them."""
        targets = [aim.target for aim in self.aim_points]
        longer_s = sum(
            site.period_gain * abs(size) for site, size in zip(self.sites, dv[:, 0], strict=True)
        )
        propagated = propagate_maneuvers(
            self.scenario, self.sized(dv), self.reference.horizon_s(targets) + 2 * longer_s, near_s
        )
        return propagated, [aim_point_of(target, propagated.trajectory) for target in targets]

    def estimated_plan(
        self, dv: Array, branches: Sequence[Branch] = (), left_s: Array | None = None
    ) -> Plan:
        """``left_s`` is the phasing errors, where they are better known than by the estimate."""
        if left_s is None:
            left_s = self.phasing_s - np.einsum("ijk,jk->i", self.delay_s, dv)
        left_s = np.round(wrap(left_s / self.period_s, 1.0) * self.period_s, 6) + 0.0
        shifts_s = np.einsum("ijk,jk->i", self.lmst_s, dv).tolist()
        arrivals = tuple(map(arrival, self.aim_points, left_s.tolist(), shifts_s))
        return Plan(
            self.project,
            self._estimated_burns(dv),
            arrivals,
            refined=False,
            branches=tuple(branches),
            notes=self.notes,
            _maneuvers=self.sized(dv),
        )

    def refined_plan(
        self, estimate: Plan, propagated: Propagated, seen: Sequence[AimPoint]
    ) -> Plan:
        arrivals = tuple(
            arrival(
                before,
                after.phasing_s,
                3600 * wrap(after.node_lmst_h - before.node_lmst_h, 24),
                after,
            )
            for before, after in zip(self.aim_points, seen, strict=True)
        )
        plan = replace(estimate, targets=arrivals, estimate=estimate)
        return as_propagated(plan, propagated)

    def _estimated_burns(self, dv: Array) -> tuple[Burn, ...]:
        scenario, given = self.scenario, self.reference.given
        propagated = Propagated(self.reference.propagated(0.0), given) if given else None
        given_burns = iter(burns_of(propagated) if propagated else ())
        mass_kg, solved = scenario.spacecraft.mass_kg, count()
        burns = []
        for maneuver in self.maneuvers:
            if maneuver.is_open:
                burns.append(self._estimated_burn(maneuver, next(solved), dv, mass_kg))
            else:
                burns.append(next(given_burns))
            mass_kg -= burns[-1].fuel_kg
        return tuple(burns)

    def _estimated_burn(self, maneuver: Maneuver, index: int, dv: Array, mass_kg: float) -> Burn:
        engine = self.scenario.engine
        maneuver = maneuver.sized(*dv[index])
        duration_s = engine.duration_s(mass_kg, maneuver.size_m_s)
        start_s = maneuver.after_s
        if maneuver.at != "time":
            start_s = self._centre_s(index, maneuver.after_s, dv) - duration_s / 2
        fuel_kg = duration_s * engine.flow_kg_s
        return burn_of(maneuver, self.scenario.epoch + start_s, duration_s, fuel_kg)

    def _centre_s(self, burn: int, after_s: float, dv: Array) -> float:
        """When the burn's place comes round, once the burns before it have delayed the orbiter."""
        site = self.sites[burn]
        period_s = float(site.mean.nodal_period_s)
        late_s = sum(
            earlier.period_gain * dv[j, TRANSVERSE] * (site.t_s - earlier.t_s) / period_s
            for j, earlier in enumerate(self.sites[:burn])
        )
        return float(after_s + (site.t_s + late_s - after_s) % period_s)
