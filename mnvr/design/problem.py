"""A design problem: targets, open burns, and the estimate that joins them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from dynamics.arrays import Array, wrap
from mnvr.design.case import Case
from mnvr.design.plan import Branch, Burn, Design, arrival, arrival_on, burn_of, burns_of
from mnvr.design.reference import NORMAL, TRANSVERSE, BurnSite, Reference, reference_of
from mnvr.design.targets import AimPoint, check_targets
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.propagation import Propagated

# A plane change steers the node only well away from the orbit's highest latitude.
_LEAST_STEERING = 0.05


@dataclass(frozen=True, eq=False)
class PhasingProblem:
    """ΔV arrays are indexed [open burn, transverse or normal]; effects [target, burn, the same]."""

    case: Case
    reference: Reference
    aim_points: list[AimPoint]
    maneuvers: list[Maneuver]
    sites: list[BurnSite]
    delay_s: Array
    lmst_s: Array

    @staticmethod
    def of(case: Case, open_maneuvers: Sequence[Maneuver] | None = None) -> "PhasingProblem":
        """The case's own problem, or one with other open burns in place of its own."""
        maneuvers = [m for m in case.maneuvers if m.after_s >= 0]
        if open_maneuvers is not None:
            maneuvers = sorted([*case.given, *open_maneuvers], key=lambda m: m.after_s)
        reference = reference_of(case, maneuvers)
        check_targets(case, reference.path)
        aim_points = reference.aim_points(case.targets)
        sites = [reference.site(maneuver) for maneuver in maneuvers if maneuver.is_open]
        effects = reference.effects(aim_points, sites, np.array([site.t_s for site in sites]))
        return PhasingProblem(case, reference, aim_points, maneuvers, sites, *effects)

    @property
    def open_maneuvers(self) -> list[Maneuver]:
        return [maneuver for maneuver in self.maneuvers if maneuver.is_open]

    @property
    def phasing_s(self) -> Array:
        return np.array([aim.phasing_s for aim in self.aim_points])

    @property
    def period_s(self) -> Array:
        return np.array([aim.period_s for aim in self.aim_points])

    def delays_s(self, dv: Array) -> Array:
        """How much later each crossing comes with these burns, or with each of several rows."""
        return np.einsum("ijk,...jk->...i", self.delay_s, dv)

    def lmst_shifts_s(self, dv: Array) -> Array:
        return np.einsum("ijk,jk->i", self.lmst_s, dv)

    def keeping(self, burns: Sequence[int], kept: Sequence[Maneuver]) -> "PhasingProblem":
        """With only these open burns, as these maneuvers."""
        maneuvers = sorted([*self.reference.given, *kept], key=lambda maneuver: maneuver.after_s)
        sites, rows = [self.sites[j] for j in burns], np.array(burns, dtype=int)
        effects = self.delay_s[:, rows], self.lmst_s[:, rows]
        return PhasingProblem(
            self.case, self.reference, self.aim_points, maneuvers, sites, *effects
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

    def estimated_plan(
        self, dv: Array, branches: Sequence[Branch] = (), left_s: Array | None = None
    ) -> Design:
        """``left_s`` is the phasing errors, where they are better known than by the estimate."""
        if left_s is None:
            left_s = self.phasing_s - self.delays_s(dv)
        left_s = np.round(wrap(left_s / self.period_s, 1.0) * self.period_s, 6) + 0.0
        shifts_s = self.lmst_shifts_s(dv).tolist()
        arrivals = tuple(map(arrival, self.aim_points, left_s.tolist(), shifts_s))
        burns, findings = self._estimated_burns(dv), self.case.findings
        return Design(self.case, self.sized(dv), burns, arrivals, findings, tuple(branches))

    def refined_plan(self, estimate: Design, propagated: Propagated) -> Design:
        until_s = self.reference.horizon_s(self.case.targets)
        path = propagated.extended(until_s, self.case.orbiter.accuracy_m)
        arrivals = tuple(arrival_on(path, target, self.reference) for target in self.case.targets)
        flown = replace(propagated, trajectory=path)
        return replace(estimate, targets=arrivals, estimate=estimate).as_propagated(flown)

    def _estimated_burns(self, dv: Array) -> tuple[Burn, ...]:
        given = self.reference.given
        propagated = Propagated(self.reference.propagated(0.0), given) if given else None
        given_burns = iter(burns_of(propagated) if propagated else ())
        mass_kg, solved = self.case.orbiter.mass_kg, count()
        burns = []
        for maneuver in self.maneuvers:
            if maneuver.is_open:
                burns.append(self._estimated_burn(maneuver, next(solved), dv, mass_kg))
            else:
                burns.append(next(given_burns))
            mass_kg -= burns[-1].fuel_kg
        return tuple(burns)

    def _estimated_burn(self, maneuver: Maneuver, index: int, dv: Array, mass_kg: float) -> Burn:
        engine = self.case.orbiter.engine
        maneuver = maneuver.sized(*dv[index])
        duration_s = engine.duration_s(mass_kg, maneuver.size_m_s)
        start_s = maneuver.after_s
        if maneuver.at != "time" or maneuver.in_view_of:
            start_s = self._centre_s(index, maneuver.after_s, dv) - duration_s / 2 * (
                maneuver.at != "time"
            )
        fuel_kg = duration_s * engine.flow_kg_s
        return burn_of(maneuver, self.case.epoch + start_s, duration_s, fuel_kg)

    def _centre_s(self, burn: int, after_s: float, dv: Array) -> float:
        """When the burn's place comes round, once the burns before it have delayed the orbiter."""
        site = self.sites[burn]
        period_s = float(site.mean.nodal_period_s)
        late_s = sum(
            earlier.period_gain * dv[j, TRANSVERSE] * (site.t_s - earlier.t_s) / period_s
            for j, earlier in enumerate(self.sites[:burn])
        )
        return float(after_s + (site.t_s + late_s - after_s) % period_s)
