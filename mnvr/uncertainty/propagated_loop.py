"""One campaign of the closed loop, on the propagator."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dynamics.arrays import Array
from dynamics.compiled.triples import as_triple
from dynamics.forces.model import ForceModel
from dynamics.forces.thrust import Impulse
from dynamics.integration.propagator import Propagation
from mnvr.design.case import Case
from mnvr.design.inputs import Target
from mnvr.design.targets import PERIODS_PAST, AimPoint, aim_point_of
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.orbiter import Orbiter
from mnvr.flight.propagation import add_burn
from mnvr.uncertainty.closed_loop import Errors, Loop, Outcomes

# A redesign propagates again until the estimate has less than this left to correct.
_SETTLED_S = 15.0
_MOST_PREDICTIONS = 4
# The drag's scale goes from one segment's value to the next over this share of a segment.
_RAMP = 0.02


class _PropagatedCampaign:
    def __init__(
        self, orbiter: Orbiter, targets: Sequence[Target], loop: Loop, errors: Errors
    ) -> None:
        self.orbiter, self.targets, self.campaign = orbiter, targets, loop.campaign
        self._aims: dict[int, AimPoint] = {}
        # Only a first guess for each redesign, which then seldom needs a second propagation.
        self._foreseen_s: dict[int, Array] = {}
        loop.run(Errors(*(part[None] for part in vars(errors).values())), self._foreseen_s)

    def maneuver(self, burn: int, transverse_m_s: float, scale: float = 1.0) -> Maneuver:
        radial, _, normal = self.campaign.nominal_m_s[burn]
        dv_m_s = as_triple((radial, transverse_m_s, normal), scale)
        return replace(self.campaign.policy.burns[burn], dv_rtn_m_s=dv_m_s)

    def burn(self, propagation: Propagation, maneuver: Maneuver) -> Propagation:
        if not any(maneuver.dv_rtn_m_s or ()):
            return propagation
        maneuver = replace(maneuver, after_s=max(maneuver.after_s, propagation.t_s))
        return add_burn(self.orbiter, propagation, maneuver)

    def phasing_s(self, propagation: Propagation, targets: list[int]) -> Array:
        until_s = (
            self.campaign.policy.event_s[targets[-1]] + PERIODS_PAST * self.campaign.model.period_s
        )
        path = propagation.coast_to(max(until_s, propagation.t_s)).trajectory()
        self._aims |= {i: aim_point_of(self.targets[i], path, self._aims.get(i)) for i in targets}
        return np.array([self._aims[i].phasing_s for i in targets])

    def redesign(
        self, burn: int, truth: Propagation, knowledge_m_s: float, commanded: Array, done: int
    ) -> float:
        """The burn's transverse ΔV, from the orbit as it is known now and the nominal forces."""
        policy, wanted = self.campaign.policy, commanded.copy()
        targets, partners = policy.burns_serving(burn)
        early_s = np.zeros(len(policy.event_s))
        wanted[partners] += policy.corrections_m_s(burn, self._foreseen_s[burn][0])
        for _ in range(_MOST_PREDICTIONS):
            propagation = Propagation(
                self.orbiter.model, truth.state, truth.mass_kg, truth.t_s, truth.accuracy_m
            )
            propagation.kick(np.array([0.0, knowledge_m_s, 0.0]))
            for j in range(done, len(policy.burns)):
                if policy.burn_s[j] < policy.event_s[targets[-1]]:
                    propagation = self.burn(propagation, self.maneuver(j, wanted[j]))
            early_s[targets] = self.phasing_s(propagation, targets)
            wanted[partners] += policy.corrections_m_s(burn, early_s)
            if np.abs(early_s).max() < _SETTLED_S:
                break
        return float(policy.commanded_m_s(burn, wanted[burn]))


def _true_model(orbiter: Orbiter, loop: Loop, errors: Errors, drag_m_s: Array) -> ForceModel:
    """The forces with this campaign's drag and desaturations. ``drag_m_s`` is the nominal drag."""
    model, spans_s = orbiter.model, np.diff(loop.t_s)
    kicks = errors.desats
    if model.atmosphere and drag_m_s.all():
        knots_s = np.column_stack([loop.t_s[:-1] + _RAMP * spans_s, loop.t_s[1:] - _RAMP * spans_s])
        atmosphere = model.atmosphere.varied(
            knots_s.ravel(), np.repeat(1 - errors.drag / drag_m_s, 2)
        )
        model = replace(model, atmosphere=atmosphere)
    else:
        kicks = kicks + errors.drag
    middles_s = (loop.t_s[:-1] + spans_s / 2).tolist()
    impulses = [
        Impulse(t_s, (0.0, dv, 0.0))
        for t_s, dv in zip(middles_s, kicks.tolist(), strict=True)
        if dv
    ]
    return replace(model, impulses=(*model.impulses, *impulses))


def propagate_campaign(
    case_on_worker: Callable[[], Case], loop: Loop, drag_m_s: Array, errors: Errors
) -> Outcomes:
    case, campaign = case_on_worker(), loop.campaign
    orbiter, burns, targets = case.orbiter, campaign.policy.burns, case.targets
    operated = _PropagatedCampaign(orbiter, targets, loop, errors)
    model = _true_model(orbiter, loop, errors, drag_m_s)
    truth = Propagation(model, orbiter.state, orbiter.mass_kg, 0.0, orbiter.accuracy_m)
    truth.kick(np.array([0.0, errors.noise[0] + errors.knowledge[0], 0.0]))
    commanded, done = campaign.nominal_m_s[:, 1], 0
    cutoffs = [(min(campaign.cutoffs_s[j], burns[j].after_s), False, j) for j in loop.redesigned]
    for t_s, is_burn, j in sorted(cutoffs + [(b.after_s, True, j) for j, b in enumerate(burns)]):
        if is_burn:
            if size := float(campaign.sizes_m_s(commanded)[j]):
                slip = errors.execution[j] * float(campaign.model.execution_m_s(size))
                truth = operated.burn(truth, operated.maneuver(j, commanded[j], 1 + slip / size))
            done += 1
        else:
            truth.coast_to(max(t_s, truth.t_s))
            commanded[j] = operated.redesign(j, truth, errors.knowledge[j + 1], commanded, done)
            truth.kick(np.array([0.0, errors.noise[j + 1], 0.0]))
    early_s = operated.phasing_s(truth, list(range(len(targets))))
    return Outcomes(early_s[None], commanded[None], np.zeros((1, 0)))
