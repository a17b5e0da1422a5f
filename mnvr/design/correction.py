"""Correcting a plan that is under way: its dates and crossings stay, and the policy sizes it."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from dynamics.arrays import Array
from dynamics.time.epoch import DAY_S
from mnvr.design import refinement
from mnvr.design.cleanups import (
    LARGE_CLEANUP_M_S,
    Policy,
    is_far_dearer,
    is_redesigned,
    opened,
    promised_cleanups,
    reserve,
)
from mnvr.design.plan import Plan, with_reserved
from mnvr.design.problem import Problem
from mnvr.design.reference import NORMAL, TRANSVERSE, reference_of
from mnvr.design.rescue import rescued_m_s
from mnvr.design.targets import AimPoint, lmst_is_met
from mnvr.flight.maneuver import Maneuver
from mnvr.maneuvers.rules import Rules
from mnvr.project.model import Project, ledger_of

# A cleanup is sized from this long before its cutoff, so that a weekly replan does not pass it by.
_DUE_S = 7 * DAY_S
_ROUNDING_M_S = 1e-8
_MOST_SEARCHED_TARGETS = 4
# After this many iterations a burn that a rule has set stays so, or it might flicker for ever.
_FREE_ITERATIONS = 3


def corrected(project: Project, planned: Sequence[Maneuver], *, refine: bool) -> Plan:
    """The plan with these open burns and its cleanups. It may miss a target, and then says so."""
    return settled(project, planned, promised_cleanups(project, planned), Sizing, refine=refine)


def settled(
    project: Project,
    planned: Sequence[Maneuver],
    cleanups: Sequence[Maneuver],
    sizing_of: Callable[[Problem], "Sizing"],
    *,
    refine: bool,
    lost_id: str = "",
) -> Plan:
    """Sized, and sized again for as long as that calls for other cleanups, but for a lost one."""
    plan = None
    for is_refined in (False, True)[: 1 + refine]:
        while True:
            sizing = sizing_of(Problem.of(project, [*planned, *cleanups]))
            plan = sizing.plan(is_refined)
            misses_s = [target.phasing_error_s for target in plan.targets]
            reservation = reserve(project, plan._maneuvers, misses_s, is_correcting=True)
            kept = tuple(cleanup for cleanup in reservation.cleanups if cleanup.id != lost_id)
            reservation = replace(reservation, cleanups=kept)
            if (found := opened(reservation.cleanups)) == cleanups:
                break
            cleanups = found
    assert plan
    notes = (*plan.notes, *sizing.notes(plan), *(() if plan.on_time else reservation.notes))
    return with_reserved(replace(plan, notes=notes), reservation)


class Sizing:
    """The policy, run through the burns in order with no error to come."""

    def __init__(
        self,
        problem: Problem,
        errors_s: Callable[[Array], tuple[Array, Array]] | None = None,
        fixed: Container[str] = (),
    ) -> None:
        """``errors_s`` stands in for a propagation, and ``fixed`` ids keep their promised ΔV."""
        self._problem, burns = problem, problem.open_maneuvers
        self._rules = Rules.of(problem.project)
        self._policy = Policy(
            self._rules,
            tuple(burn.sized(0.0) for burn in burns),
            np.array([site.t_s for site in problem.sites]),
            np.array([aim.t_s for aim in problem.aim_points]),
            np.array([aim.target.tolerance_s for aim in problem.aim_points]),
            problem.delay_s[..., TRANSVERSE],
        )
        promised = [(burn.promised_m_s or (0.0, 0.0, 0.0))[1:] for burn in burns]
        self._promised = np.array(promised).reshape(-1, 2)
        self._set: dict[int, float] = {}
        self._iterations = 0
        self._rescuers: list[int] = []
        self._fixed = [j for j, burn in enumerate(burns) if burn.id in fixed]
        early_s, lmst_s = errors_s(self._promised) if errors_s else self._as_promised()
        early_s = early_s - np.round(early_s / problem.period_s) * problem.period_s
        self._steer(lmst_s)
        self._found_s = early_s
        self._counts = self._crossings(early_s, lmst_s)
        errors_s_then = early_s + self._counts * problem.period_s
        self._take(self._next(self._promised, errors_s_then, lmst_s), errors_s_then)
        if (np.abs(self._left_s) > self._policy.tolerance_s).any():
            self._rescue(errors_s_then)

    def _take(self, dv: Array, errors_s: Array) -> None:
        self.dv = dv
        self._left_s = errors_s - np.einsum("ijk,jk->i", self._problem.delay_s, dv - self._promised)

    def _rescue(self, errors_s: Array) -> None:
        policy, dv = self._policy, self.dv.copy()
        free = [j for j, m in enumerate(policy.burns) if is_redesigned(m) and j not in self._fixed]
        wanted_s = self._left_s + policy.delay_s[:, free] @ dv[free, TRANSVERSE]
        if free and (sizes_m_s := rescued_m_s(policy, free, wanted_s)) is not None:
            dv[free, TRANSVERSE] = sizes_m_s
            self._rescuers = [j for j in free if dv[j, TRANSVERSE]]
            self._take(dv, errors_s)

    def _as_promised(self) -> tuple[Array, Array]:
        """The errors in timing and local time, were the promised burns flown as they are."""
        problem, dv = self._problem, self._promised
        seen, unflown = problem.aim_points, dv
        # A propagation, since the estimate's error for a whole burn could pass for a miss.
        if dv.any() and not problem.project.orbit.use_as_reference:
            sized = [m for m in problem.sized(dv) if m.size_m_s or not m.is_solved]
            seen = reference_of(problem.project, sized).aim_points([aim.target for aim in seen])
            unflown = 0 * dv
        early_s, lmst_s = _errors_s(seen)
        early_s -= np.einsum("ijk,jk->i", problem.delay_s, unflown)
        return early_s, lmst_s + np.einsum("ijk,jk->i", problem.lmst_s, unflown)

    def _steer(self, lmst_s: Array) -> None:
        """A local time that would be missed with no plane change gets one, if there is one."""
        problem = self._problem
        unsteered_s = lmst_s - problem.lmst_s[..., NORMAL] @ self._promised[:, NORMAL]
        self._steered: list[int] = []
        for i, aim in enumerate(problem.aim_points):
            is_off = aim.target.node_lmst and not lmst_is_met(aim.target, unsteered_s[i])
            if is_off and problem.plane_changes([*self._steered, i]):
                self._steered.append(i)
        self._planes = problem.plane_changes(self._steered) or []

    def _crossings(self, early_s: Array, lmst_s: Array) -> Array:
        """Orbits later than promised, by target: none, unless that misses or costs far more."""
        problem, count = self._problem, len(early_s)

        def tried(counts: Array) -> tuple[Array, Array]:
            errors_s = early_s + counts * problem.period_s
            dv = self._next(self._promised, errors_s, lmst_s)
            left_s = errors_s - np.einsum("ijk,...jk->...i", problem.delay_s, dv - self._promised)
            return (np.abs(left_s) > self._policy.tolerance_s).sum(-1), _total_m_s(dv)

        held = np.zeros(count)
        missed, held_m_s = tried(held)
        if not missed and not is_far_dearer(float(held_m_s), float(_total_m_s(self._promised))):
            return held
        reach = range(-2, 3) if count <= 2 else range(-1, 2)
        counts = np.array(list(product(reach, repeat=min(count, _MOST_SEARCHED_TARGETS))))
        counts = np.pad(counts, ((0, 0), (0, count - counts.shape[1])))
        misses, totals_m_s = tried(counts)
        best = np.lexsort((totals_m_s, misses))[0]
        is_better = misses[best] < missed or is_far_dearer(float(held_m_s), totals_m_s[best])
        return counts[best] if is_better else held

    def _next(self, dv: Array, early_s: Array, lmst_s: Array) -> Array:
        """The burns for these errors of the burns ``dv``. There may be several rows of errors."""
        problem, policy = self._problem, self._policy
        if burns := self._rescuers:
            new = dv.copy()
            new[burns, TRANSVERSE] += np.linalg.pinv(policy.delay_s[:, burns]) @ early_s
            return new
        is_planned = np.array([burn.role != "cleanup" for burn in policy.burns], dtype=bool)
        new = np.zeros((*early_s.shape[:-1], *dv.shape))
        new[..., TRANSVERSE] = self._promised[:, TRANSVERSE] * is_planned
        if self._planes:
            turning_s = problem.lmst_s[np.ix_(self._steered, self._planes)][..., NORMAL]
            turn_m_s = np.linalg.pinv(turning_s) @ lmst_s[self._steered]
            new[..., self._planes, NORMAL] = dv[self._planes, NORMAL] - turn_m_s
        new[..., self._fixed, :] = self._promised[self._fixed]
        early_s = early_s - np.einsum("ijk,...jk->...i", problem.delay_s, new - dv)
        due_s = self._rules.today_s + problem.project.uncertainty.cutoff_days * DAY_S + _DUE_S
        for j, burn in enumerate(policy.burns):
            if (
                j in self._fixed
                or not is_redesigned(burn)
                or policy.burn_s[j] >= policy.event_s[-1]
            ):
                continue
            wanted_m_s = new[..., j, TRANSVERSE] + policy.corrections_m_s(j, early_s)[..., 0]
            size_m_s = policy.commanded_m_s(j, wanted_m_s)
            size_m_s = size_m_s * (np.abs(size_m_s) > _ROUNDING_M_S)
            if burn.role == "cleanup" and burn.after_s > due_s:
                target = policy.team_of(j)[0][0]
                size_m_s = size_m_s * (np.abs(early_s[..., target]) > policy.tolerance_s[target])
            if self._iterations > _FREE_ITERATIONS and size_m_s != wanted_m_s:
                self._set.setdefault(j, float(size_m_s))
            change_m_s = self._set.get(j, size_m_s) - new[..., j, TRANSVERSE]
            new[..., j, TRANSVERSE] = self._set.get(j, size_m_s)
            early_s = early_s - change_m_s[..., None] * policy.delay_s[:, j]
        return new

    def plan(self, refine: bool) -> Plan:
        problem = self._problem
        # Unchanged to the refinement's own tolerance is unchanged.
        if np.abs(self._effects_s(self.dv - self._promised)).max() < refinement.TOLERANCE_S:
            self.dv = np.where(self.dv != 0, self._promised, 0.0)
        estimate = problem.estimated_plan(self.dv, left_s=self._left_s)
        if not refine:
            return estimate

        def misses(seen: Sequence[AimPoint]) -> Array:
            early_s, lmst_s = _errors_s(seen)
            early_s += np.round((self._left_s - early_s) / problem.period_s) * problem.period_s
            self._iterations += 1
            before, self.dv = self.dv, self._next(self.dv, early_s, lmst_s)
            return self._effects_s(self.dv - before)

        return refinement.refine(problem, estimate, self.dv, misses, lambda *_: self.dv)

    def _effects_s(self, change: Array) -> Array:
        """Each burn's apart, so that no two changes can hide one another."""
        problem = self._problem
        return np.append(np.ravel([problem.delay_s * change, problem.lmst_s * change]), 0.0)

    def notes(self, plan: Plan) -> Iterator[str]:
        problem, deliveries = self._problem, ledger_of(self._problem.project).deliveries
        was = {t.name: t.epoch for delivery in deliveries[-1:] for t in delivery.targets}
        drift = None
        for aim, found_s, count in zip(
            problem.aim_points, self._found_s, self._counts, strict=True
        ):
            target = aim.target
            moved_s = target.epoch - was.get(target.name, target.epoch)
            # The error is known only to within an orbit, but grows from one target to the next.
            turns = round((moved_s - found_s + (drift or 0.0) * aim.t_s) / aim.period_s)
            drift = (found_s - moved_s + turns * aim.period_s) / aim.t_s if drift is None else drift
            if orbits := int(turns - count) if was else 0:
                yield (
                    f'"{target.name}" is now served by another crossing than was delivered: '
                    f"{abs(orbits)} {'orbit' if abs(orbits) == 1 else 'orbits'} "
                    f"{'later' if orbits > 0 else 'earlier'}."
                )
        for maneuver in plan._maneuvers:
            if (
                maneuver.role == "cleanup"
                and maneuver.is_solved
                and maneuver.size_m_s >= LARGE_CLEANUP_M_S
            ):
                yield (
                    f'"{maneuver.name}" is {maneuver.size_m_s:.2f} m/s, far more than a cleanup '
                    "should be. Check the orbit and the targets; an open maneuver on an earlier "
                    "date would cost less."
                )


def _errors_s(seen: Sequence[AimPoint]) -> tuple[Array, Array]:
    return np.array([aim.phasing_s for aim in seen]), np.array(
        [aim.node_lmst_error_s or 0.0 for aim in seen]
    )


def _total_m_s(dv: Array) -> Array:
    return np.asarray(np.hypot(dv[..., TRANSVERSE], dv[..., NORMAL]).sum(axis=-1))
