"""Correcting a plan that is under way: its dates and crossings stay, and the policy sizes it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, product

import numpy as np

from dynamics.arrays import Array
from dynamics.compiled.triples import ZERO
from dynamics.time.epoch import DAY_S
from mnvr.design import refinement
from mnvr.design.case import Case
from mnvr.design.cleanups.policy import LARGE_CLEANUP_M_S, Policy, is_far_dearer, is_redesigned
from mnvr.design.cleanups.rescue import rescued_m_s
from mnvr.design.cleanups.reserving import opened, promised_cleanups, reserve
from mnvr.design.plan import Design
from mnvr.design.problem import PhasingProblem
from mnvr.design.reference import NORMAL, TRANSVERSE, reference_of
from mnvr.design.targets import TOLERANCE_S, AimPoint, lmst_is_met
from mnvr.flight.finding import Finding, note
from mnvr.flight.maneuver import Maneuver

# A cleanup is sized from this long before its cutoff, so that a weekly replan does not pass it by.
_DUE_S = 7 * DAY_S
_ROUNDING_M_S = 1e-8
_MOST_SEARCHED_TARGETS = 4
# After this many iterations a burn that a rule has set stays so, or it might flicker for ever.
_FREE_ITERATIONS = 3


@dataclass(frozen=True)
class Miss:
    """A burn that is supposed missed. Its plan's own errors stand in for a propagation."""

    burn_id: str
    # The burns before this time cannot know of it, and so keep their promised ΔV, as these ids do.
    known_s: float
    fixed_ids: tuple[str, ...]
    # The errors in timing and local time that there would be with none of the open burns.
    early_s: Array
    lmst_s: Array


@dataclass(frozen=True)
class _Roles:
    """What each open burn of a problem is to do. The lists hold their indices."""

    problem: PhasingProblem
    policy: Policy
    promised: Array
    fixed: list[int]
    # The targets whose local time is steered, and the plane change for each.
    steered: list[int]
    planes: list[int]

    @property
    def free(self) -> list[int]:
        burns = enumerate(self.policy.burns)
        return [j for j, burn in burns if is_redesigned(burn) and j not in self.fixed]


@dataclass(frozen=True)
class _Sizes:
    dv: Array
    # By target: the error with the promised burns, how many orbits later it is served, and the
    # error that is left.
    found_s: Array
    counts: Array
    left_s: Array
    # The burns that the last resort has sized, where the policy would miss.
    rescuers: list[int]


def corrected(case: Case, planned: Sequence[Maneuver], *, refine: bool) -> Design:
    """The design with these open burns and its cleanups. It may miss a target, and then says so."""
    return settled(case, planned, promised_cleanups(case, planned), refine=refine)


def settled(
    case: Case,
    planned: Sequence[Maneuver],
    cleanups: Sequence[Maneuver],
    *,
    refine: bool,
    miss: Miss | None = None,
) -> Design:
    """Sized, and sized again for as long as that calls for other cleanups, but for a missed one."""
    for is_refined in (False, True)[: 1 + refine]:
        while True:
            problem = PhasingProblem.of(case, [*planned, *cleanups])
            roles, sizes = _sized(problem, miss)
            design = problem.estimated_plan(sizes.dv, left_s=sizes.left_s)
            design = _refined(roles, sizes, design) if is_refined else design
            reservation = reserve(case, design.maneuvers, design.misses_s, is_correcting=True)
            found = opened(c for c in reservation.cleanups if not miss or c.id != miss.burn_id)
            if found == cleanups:
                break
            cleanups = found
    design = design.noting(*_other_crossings(problem, sizes), *_large_cleanups(design))
    design = design if design.on_time else design.noting(*reservation.findings)
    idle = tuple(m for m in design.maneuvers if m.role == "cleanup" and not m.size_m_s)
    return design.without_idle(replace(reservation, cleanups=idle))


def _sized(problem: PhasingProblem, miss: Miss | None) -> tuple[_Roles, _Sizes]:
    """The policy, run through the burns in order with no error to come."""
    promised = np.reshape([(m.promised_m_s or ZERO)[1:] for m in problem.open_maneuvers], (-1, 2))
    found_s, lmst_s = _errors_as_promised_s(problem, promised, miss)
    roles = _roles(problem, promised, lmst_s, miss)
    counts = _crossings(roles, found_s, lmst_s)
    early_s = found_s + counts * problem.period_s
    dv, rescuers = _by_policy(roles, promised, early_s, lmst_s, {})[0], []
    left_s, policy, free = early_s - problem.delays_s(dv - promised), roles.policy, roles.free
    if free and (np.abs(left_s) > policy.tolerance_s).any():
        wanted_s = left_s + policy.delay_s[:, free] @ dv[free, TRANSVERSE]
        if (sizes_m_s := rescued_m_s(policy, free, wanted_s)) is not None:
            dv[free, TRANSVERSE] = sizes_m_s
            rescuers = [j for j in free if dv[j, TRANSVERSE]]
            left_s = early_s - problem.delays_s(dv - promised)
    # Unchanged to the refinement's own tolerance is unchanged.
    if np.abs(_effects_s(problem, dv - promised)).max() < TOLERANCE_S:
        dv = np.where(dv != 0, promised, 0.0)
    return roles, _Sizes(dv, found_s, counts, left_s, rescuers)


def _errors_as_promised_s(
    problem: PhasingProblem, promised: Array, miss: Miss | None
) -> tuple[Array, Array]:
    """In timing, to the nearest crossing, and in local time, were the promised burns flown."""
    case, unflown = problem.case, promised
    early_s, lmst_s = (miss.early_s, miss.lmst_s) if miss else _errors_s(problem.aim_points)
    # A propagation, since the estimate's error for a whole burn could pass for a miss.
    if promised.any() and not (miss or case.reference_path):
        sized = [m for m in problem.sized(promised) if m.size_m_s or not m.is_solved]
        early_s, lmst_s = _errors_s(reference_of(case, sized).aim_points(case.targets))
        unflown = 0 * promised
    early_s = early_s - problem.delays_s(unflown)
    early_s -= np.round(early_s / problem.period_s) * problem.period_s
    return early_s, lmst_s + problem.lmst_shifts_s(unflown)


def _roles(problem: PhasingProblem, promised: Array, lmst_s: Array, miss: Miss | None) -> _Roles:
    burns, aims = problem.open_maneuvers, problem.aim_points
    policy = Policy(
        problem.case.rules,
        tuple(burn.sized(0.0) for burn in burns),
        np.array([site.t_s for site in problem.sites]),
        np.array([aim.t_s for aim in aims]),
        np.array([aim.target.tolerance_s for aim in aims]),
        problem.delay_s[..., TRANSVERSE],
    )
    fixed = [
        j
        for j, m in enumerate(burns)
        if miss and (m.after_s < miss.known_s or m.id in miss.fixed_ids)
    ]
    # A local time that would be missed with no plane change gets one, if there is one.
    unsteered_s, steered = lmst_s - problem.lmst_s[..., NORMAL] @ promised[:, NORMAL], list[int]()
    for i, aim in enumerate(aims):
        is_off = aim.target.node_lmst and not lmst_is_met(aim.target, unsteered_s[i])
        if is_off and problem.plane_changes([*steered, i]):
            steered.append(i)
    return _Roles(problem, policy, promised, fixed, steered, problem.plane_changes(steered) or [])


def _crossings(roles: _Roles, early_s: Array, lmst_s: Array) -> Array:
    """Orbits later than promised, by target: none, unless that misses or costs far more."""
    problem, promised, targets = roles.problem, roles.promised, len(early_s)

    def tried(counts: Array) -> tuple[Array, Array]:
        errors_s = early_s + counts * problem.period_s
        dv = _by_policy(roles, promised, errors_s, lmst_s, {})[0]
        left_s = errors_s - problem.delays_s(dv - promised)
        return (np.abs(left_s) > roles.policy.tolerance_s).sum(-1), _total_m_s(dv)

    held = np.zeros(targets)
    missed, held_m_s = tried(held)
    if not missed and not is_far_dearer(float(held_m_s), float(_total_m_s(promised))):
        return held
    reach = range(-2, 3) if targets <= 2 else range(-1, 2)
    counts = np.array(list(product(reach, repeat=min(targets, _MOST_SEARCHED_TARGETS))))
    counts = np.pad(counts, ((0, 0), (0, targets - counts.shape[1])))
    misses, totals_m_s = tried(counts)
    best = np.lexsort((totals_m_s, misses))[0]
    is_better = misses[best] < missed or is_far_dearer(float(held_m_s), totals_m_s[best])
    return counts[best] if is_better else held


def _by_policy(
    roles: _Roles, dv: Array, early_s: Array, lmst_s: Array, set_m_s: Mapping[int, float]
) -> tuple[Array, list[int]]:
    """The burns for these errors of the burns ``dv``, and those of them that a rule has set.

    There may be several rows of errors. ``set_m_s`` holds burns to their sizes.
    """
    problem, policy, ruled = roles.problem, roles.policy, []
    is_planned = np.array([burn.role != "cleanup" for burn in policy.burns], dtype=bool)
    new = np.zeros((*early_s.shape[:-1], *dv.shape))
    new[..., TRANSVERSE] = roles.promised[:, TRANSVERSE] * is_planned
    if roles.planes:
        turning_s = problem.lmst_s[np.ix_(roles.steered, roles.planes)][..., NORMAL]
        turn_m_s = np.linalg.pinv(turning_s) @ lmst_s[roles.steered]
        new[..., roles.planes, NORMAL] = dv[roles.planes, NORMAL] - turn_m_s
    new[..., roles.fixed, :] = roles.promised[roles.fixed]
    early_s = early_s - problem.delays_s(new - dv)
    due_s = policy.rules.today_s + problem.case.errors.cutoff_days * DAY_S + _DUE_S
    for j in (j for j in roles.free if policy.burn_s[j] < policy.event_s[-1]):
        wanted_m_s = new[..., j, TRANSVERSE] + policy.corrections_m_s(j, early_s)[..., 0]
        size_m_s = policy.commanded_m_s(j, wanted_m_s)
        size_m_s = size_m_s * (np.abs(size_m_s) > _ROUNDING_M_S)
        if policy.burns[j].role == "cleanup" and policy.burns[j].after_s > due_s:
            target = policy.burns_serving(j)[0][0]
            size_m_s = size_m_s * (np.abs(early_s[..., target]) > policy.tolerance_s[target])
        if np.any(size_m_s != wanted_m_s):
            ruled.append(j)
        change_m_s = set_m_s.get(j, size_m_s) - new[..., j, TRANSVERSE]
        new[..., j, TRANSVERSE] = set_m_s.get(j, size_m_s)
        early_s = early_s - change_m_s[..., None] * policy.delay_s[:, j]
    return new, ruled


def _refined(roles: _Roles, sizes: _Sizes, estimate: Design) -> Design:
    """Each propagation's errors are sized again, until that changes nothing."""
    problem, tried, set_m_s = roles.problem, count(1), dict[int, float]()

    def step(before: Array, early_s: Array, lmst_s: Array) -> Array | None:
        early_s = early_s + np.round((sizes.left_s - early_s) / problem.period_s) * problem.period_s
        if burns := sizes.rescuers:
            dv = before.copy()
            dv[burns, TRANSVERSE] += np.linalg.pinv(roles.policy.delay_s[:, burns]) @ early_s
        else:
            dv, ruled = _by_policy(roles, before, early_s, lmst_s, set_m_s)
            if next(tried) > _FREE_ITERATIONS:
                set_m_s.update({j: float(dv[j, TRANSVERSE]) for j in ruled})
        return None if np.abs(_effects_s(problem, dv - before)).max() < TOLERANCE_S else dv

    return refinement.refine(problem, estimate, sizes.dv, step)


def _effects_s(problem: PhasingProblem, change: Array) -> Array:
    """Each burn's apart, so that no two changes can hide one another."""
    return np.append(np.ravel([problem.delay_s * change, problem.lmst_s * change]), 0.0)


def _other_crossings(problem: PhasingProblem, sizes: _Sizes) -> Iterator[Finding]:
    was, drift = problem.case.history.delivered_epochs, None
    for aim, found_s, later in zip(problem.aim_points, sizes.found_s, sizes.counts, strict=True):
        name, epoch = aim.target.name, aim.target.epoch
        moved_s = epoch - was.get(name, epoch)
        # The error is known only to within an orbit, but grows from one target to the next.
        turns = round((moved_s - found_s + (drift or 0.0) * aim.t_s) / aim.period_s)
        drift = (found_s - moved_s + turns * aim.period_s) / aim.t_s if drift is None else drift
        if orbits := int(turns - later) if was else 0:
            message = (
                f'"{name}" is now served by another crossing than was delivered: {abs(orbits)} '
                f"orbit{'s' * (abs(orbits) > 1)} {'later' if orbits > 0 else 'earlier'}."
            )
            yield note("other_crossing", name, message)


def _large_cleanups(design: Design) -> Iterator[Finding]:
    for m in design.maneuvers:
        if m.role == "cleanup" and m.is_solved and m.size_m_s >= LARGE_CLEANUP_M_S:
            message = (
                f'"{m.name}" is {m.size_m_s:.2f} m/s, far more than a cleanup should be. Check the '
                "orbit and the targets; an open maneuver on an earlier date would cost less."
            )
            yield note("large_cleanup", m.name, message)


def _errors_s(seen: Sequence[AimPoint]) -> tuple[Array, Array]:
    lmst_s = [aim.node_lmst_error_s or 0.0 for aim in seen]
    return np.array([aim.phasing_s for aim in seen]), np.array(lmst_s)


def _total_m_s(dv: Array) -> Array:
    return np.asarray(np.hypot(dv[..., TRANSVERSE], dv[..., NORMAL]).sum(axis=-1))
