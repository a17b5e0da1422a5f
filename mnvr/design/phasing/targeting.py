"""Size the open burns for the targets: one OSM, the APSM and RPSM pair, or any number of each."""

from dataclasses import dataclass

import numpy as np

from dynamics import progress as reporting
from dynamics.arrays import Array, IntArray
from dynamics.errors import MnvrError, NoSolutionError
from mnvr.design.case import Case
from mnvr.design.cleanups.correction import corrected
from mnvr.design.phasing.branches import Phasing, ranked
from mnvr.design.plan import Branch, Design
from mnvr.design.problem import PhasingProblem
from mnvr.design.reference import NORMAL, TRANSVERSE
from mnvr.design.refinement import aimed
from mnvr.design.targets import lmst_is_met
from mnvr.flight.finding import note
from mnvr.flight.propagation import propagate_maneuvers

# Beyond this share of the orbital speed a burn is no trim, and the estimate does not hold.
_LARGEST_TRIM = 0.04
# How far the estimate may misjudge a target that it does not aim at.
_ESTIMATE_ERROR_S = 15.0
_MOST_BRANCHES = 6


@dataclass(frozen=True)
class Targeting:
    """Which burns serve what, with the plane changes eliminated from the phasing problem.

    The normal ΔV is ``normal_m_s + coupling @ transverse``, whatever the transverse ΔV.
    """

    timed: list[int]
    phasing_burns: list[int]
    steered: list[int]
    plane_changes: list[int]
    phasing: Phasing
    normal_m_s: Array
    coupling: Array

    def burns(self, transverse: Array, count: int) -> Array:
        """As [..., burn, part], for one row of transverse ΔV or for several."""
        dv = np.zeros((*transverse.shape[:-1], count, 2))
        dv[..., self.phasing_burns, TRANSVERSE] = transverse
        if self.plane_changes:
            dv[..., self.plane_changes, NORMAL] = self.normal_m_s + transverse @ self.coupling.T
        return dv


def solve_open(case: Case, *, refine: bool) -> Design:
    """The open maneuvers, sized for the least ΔV; or corrected, once a campaign is under way."""
    if (case.all_targets or case.history.had_goals) and not case.targets:
        return given_design(case)
    if case.history.is_under_way and case.targets and not _is_afresh(case):
        planned = [*(m for m in case.maneuvers if m.is_open), *case.held_osms]
        return with_findings(corrected(case, planned, refine=refine))
    return _solved(case, refine)


def given_design(case: Case) -> Design:
    """The given burns alone, for a case with no target ahead."""
    propagated = propagate_maneuvers(case.orbiter, case.given, 0.0)
    return Design(case, findings=case.findings).as_propagated(propagated)


def _is_afresh(case: Case) -> bool:
    """With an open burn for each target, and nothing begun to hold to, any branch will do."""
    has_begun = len(case.targets) < len(case.all_targets)
    has_begun |= any(m.is_flown or m.role != "maneuver" for m in case.maneuvers)
    if has_begun and any(m.is_open and m.promised_m_s for m in case.maneuvers):
        return False
    if any(has_begun or m.role == "osm" for m in case.held):
        return False
    return len(_who_times_what(PhasingProblem.of(case))[0]) == len(case.targets)


def _solved(case: Case, refine: bool) -> Design:
    def check(plan: Design, slack_s: float) -> None:
        for i in _who_times_what(problem)[2]:
            if abs(plan.targets[i].phasing_error_s) > plan.targets[i].tolerance_s + slack_s:
                raise _unserved(problem, targeting, i)

    with reporting.stage("Estimating", 0.0, 0.25 if refine else 1.0):
        problem = PhasingProblem.of(case)
        targeting, branches = estimate(problem)
        check(plan := _on_branch(problem, targeting, branches)[0], _ESTIMATE_ERROR_S)
    if refine:
        with reporting.stage("Refining", 0.25, 1.0):
            check(plan := _first_that_flies(problem, targeting, branches), 0.0)
    return with_findings(plan)


def _on_branch(
    problem: PhasingProblem, targeting: Targeting, branches: list[Branch]
) -> tuple[Design, Array]:
    """The estimate for the first of these branches, and its ΔV."""
    transverse = np.array(branches[0].transverse_m_s)[targeting.phasing_burns]
    dv = targeting.burns(transverse, len(problem.sites))
    return problem.estimated_plan(dv, branches if targeting.timed else ()), dv


def _first_that_flies(
    problem: PhasingProblem, targeting: Targeting, branches: list[Branch]
) -> Design:
    """If the cheapest branch fails once it is propagated, the next is taken, and that is said."""
    failures, timed = list[NoSolutionError](), targeting.timed
    for n, branch in enumerate(branches[: 1 if problem.case.orbit_counts else _MOST_BRANCHES]):
        plan, dv = _on_branch(problem, targeting, [branch, *branches[:n], *branches[n + 1 :]])
        free = dv != 0
        if free[:, TRANSVERSE].sum() < len(timed):
            free[targeting.phasing_burns, TRANSVERSE] = True
        try:
            plan = aimed(problem, plan, dv, timed, targeting.steered, free)
        except NoSolutionError as error:
            failures.append(error)
            continue
        if failures:
            message = (
                f"The cheapest branch, of about {branches[0].total_dv_m_s:.3f} m/s, is not taken, "
                f"since with it {failures[0]}"
            )
            plan = plan.noting(note("branch_failed", "", message))
        return plan
    raise failures[0]


def estimate(problem: PhasingProblem) -> tuple[Targeting, list[Branch]]:
    """The branches, best first. A local time that is met without a plane change gets none."""
    timed, phasing_burns, _ = _who_times_what(problem)
    steered: list[int] = []
    while True:
        targeting = _eliminate(problem, timed, phasing_burns, steered)
        branches = _branches(problem, targeting)
        dv = targeting.burns(
            np.array(branches[0].transverse_m_s)[phasing_burns], len(problem.sites)
        )
        shifts_s = problem.lmst_shifts_s(dv)
        off = [
            i
            for i, aim in enumerate(problem.aim_points)
            if (error_s := aim.node_lmst_error_s) is not None
            and not lmst_is_met(aim.target, error_s + shifts_s[i])
            and i not in steered
            and problem.plane_changes(sorted([*steered, i])) is not None
        ]
        if not off:
            return targeting, branches
        steered = sorted([*steered, off[0]])


def _who_times_what(problem: PhasingProblem) -> tuple[list[int], list[int], list[int]]:
    """The targets that open burns must time, the burns that may, and the targets left over."""
    maneuvers = problem.open_maneuvers
    if not problem.aim_points and (maneuvers or not problem.maneuvers):
        raise problem.case.error_at(
            ("targets",), "the project has no targets or goals to solve for."
        )
    phasing_burns = [
        j for j, maneuver in enumerate(maneuvers) if maneuver.solve_for != "local time"
    ]
    timed: list[int] = []
    left_over: list[int] = []
    for i, aim in enumerate(problem.aim_points if phasing_burns else ()):
        before = sum(problem.sites[j].t_s < aim.t_s for j in phasing_burns)
        (timed if before > len(timed) else left_over).append(i)
    return timed, phasing_burns, left_over


def _unserved(problem: PhasingProblem, targeting: Targeting, index: int) -> MnvrError:
    case, aim = problem.case, problem.aim_points[index]
    key = case.target_key(aim.target)
    named = f'target "{aim.target.name}" ({aim.target.epoch})'
    late = [j for j in targeting.phasing_burns if problem.sites[j].t_s >= aim.t_s]
    if late:
        name = problem.open_maneuvers[late[0]].name
        when = case.epoch + problem.sites[late[0]].t_s
        return case.error_at(key, f'{named} comes before its burn, "{name}" ({when}).')
    burns = len(targeting.phasing_burns)
    message = (
        f"there are more targets than the burns can serve: {index + 1} up to {named}, and "
        f"{burns} open {'burn' if burns == 1 else 'burns'}. Add a maneuver."
    )
    return case.error_at(key, message, NoSolutionError)


def remedy(case: Case) -> str:
    """For a target that no open burn serves."""
    if case.history.is_under_way:
        return (
            "Add a maneuver without a ΔV. Or give the target up: remove it, or deliver the plan "
            "as it is with a reason (--waiver)."
        )
    if case.limits.has_opportunities:
        return "Choose a sequence (mnvr sequence), or add a maneuver without a ΔV."
    return "Add a maneuver without a ΔV."


def _eliminate(
    problem: PhasingProblem, timed: list[int], phasing_burns: list[int], steered: list[int]
) -> Targeting:
    plane_changes = problem.plane_changes(steered) or []
    delay_s, lmst_s = problem.delay_s[timed], problem.lmst_s[steered]
    normal_m_s, coupling = np.zeros(0), np.zeros((0, len(phasing_burns)))
    if steered:
        inverse = np.linalg.pinv(lmst_s[:, plane_changes, NORMAL])
        normal_m_s = -inverse @ np.array([problem.aim_points[i].node_lmst_error_s for i in steered])
        coupling = -inverse @ lmst_s[:, phasing_burns, TRANSVERSE]
    by_normal_s, period_s = delay_s[:, plane_changes, NORMAL], problem.period_s[timed]
    left_s = problem.phasing_s[timed] - by_normal_s @ normal_m_s
    left_s -= np.round(left_s / period_s) * period_s
    phasing = Phasing(
        delay_s[:, phasing_burns, TRANSVERSE] + by_normal_s @ coupling, left_s, period_s
    )
    return Targeting(timed, phasing_burns, steered, plane_changes, phasing, normal_m_s, coupling)


def _branches(problem: PhasingProblem, targeting: Targeting) -> list[Branch]:
    phasing, count = targeting.phasing, len(problem.sites)

    def described(counts: IntArray, transverse: Array) -> list[Branch]:
        dv = targeting.burns(transverse, count)
        totals_m_s = np.hypot(dv[..., TRANSVERSE], dv[..., NORMAL]).sum(axis=-1).tolist()
        rows = zip(counts, dv[..., TRANSVERSE].tolist(), totals_m_s, strict=True)
        return [
            Branch(tuple(own.tolist()), phasing.label(own), tuple(sizes), total_m_s)
            for own, sizes, total_m_s in rows
        ]

    if not targeting.timed:
        return described(
            np.zeros((1, 0), dtype=np.int64), np.zeros((1, len(targeting.phasing_burns)))
        )
    branches = described(*ranked(phasing))
    if not branches:
        raise NoSolutionError(
            "the burns cannot tell the targets apart: two burns, or two targets, fall at the same "
            "time, or a burn that sets the period undoes them."
        )
    if (forced := problem.case.orbit_counts) is not None:
        if len(forced) != len(targeting.timed):
            message = f"orbit_counts has {len(forced)} entries for {len(targeting.timed)} targets."
            raise problem.case.error_at(("design", "orbit_counts"), message)
        (chosen,) = described(np.array([forced]), phasing.burns_for(np.array([forced])))
        branches = [chosen, *(other for other in branches if other.orbit_counts != forced)]
    mean = problem.case.orbiter.mean
    if branches[0].total_dv_m_s > _LARGEST_TRIM * 1e3 * mean.a_km * mean.mean_motion_rad_s:
        raise NoSolutionError(
            f"meeting the targets would take about {branches[0].total_dv_m_s:,.0f} m/s, which is "
            "no trim. Move the burns earlier, and further apart."
        )
    return branches


def with_findings(design: Design) -> Design:
    """With a finding on each thing that its user would not expect."""
    findings = [
        note("not_needed", b.name, f'"{b.name}" is not needed, so its ΔV is zero.')
        for b in design.burns
        if b.solved and not b.dv_m_s
    ]
    for target in design.targets:
        if not target.on_time:
            message = (
                f'"{target.name}" is missed by {abs(target.phasing_error_s):,.1f} s, and no open '
                f"burn serves it. {remedy(design.case)}"
            )
            findings.append(note("target_missed", target.name, message))
        if not target.node_lmst_met and (error_s := target.node_lmst_error_s) is not None:
            message = (
                f'At "{target.name}" the node is {abs(error_s) / 60:.1f} min '
                f"{'late' if error_s > 0 else 'early'} "
                "in local time, outside its tolerance. An open burn at a node would steer it."
            )
            findings.append(note("local_time_missed", target.name, message))
    for goal in (goal for goal in design.goals if not goal.met):
        message = f'"{goal.name}" is not met, and no open burn serves it. {remedy(design.case)}'
        findings.append(note("goal_missed", goal.name, message))
    return design.noting(*findings)
