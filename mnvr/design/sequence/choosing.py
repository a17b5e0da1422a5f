"""OSM sequences: which opportunities to use, and how large each burn should be."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from dynamics import progress as reporting
from dynamics.arrays import Array
from dynamics.errors import ImpactError, NoSolutionError
from dynamics.time.epoch import DAY_S
from mnvr.design import refinement
from mnvr.design.case import Case
from mnvr.design.cleanups.correction import corrected
from mnvr.design.cleanups.policy import is_far_dearer
from mnvr.design.cleanups.reserving import reopened
from mnvr.design.phasing.targeting import with_findings
from mnvr.design.plan import Design
from mnvr.design.problem import PhasingProblem
from mnvr.design.reference import TRANSVERSE
from mnvr.design.rules import NOT_CHOSEN, Opportunity
from mnvr.design.sequence.conflicts import conflicting_constraints
from mnvr.design.sequence.program import Choice, Constraints, SequenceProgram, sized
from mnvr.design.sequence.searching import UndecidedError, cheapest, is_large, least_m_s, near
from mnvr.design.sequence.selection import Alternative, Contingency, Selection, Stage
from mnvr.design.targets import TOLERANCE_S
from mnvr.design.timing_model import TimingModel
from mnvr.flight.finding import note
from mnvr.flight.geometry.ground_track import walk_gains_km
from mnvr.flight.identity import new_id
from mnvr.flight.maneuver import Maneuver, usual_place

_MOST_ATTEMPTS = 4
_RUNNER_UP_S, _NO_GAP = 2.0, 1e-3
_NO_BURN = (
    "No burn is needed on the orbit as predicted. The timing budget says whether a cleanup will be."
)


def solve_sequence(case: Case, *, refine: bool, runners_up: int = 0) -> Design:
    """OSMs on the best of the opportunities. The case's open maneuvers are left out."""
    with reporting.stage("Choosing opportunities", 0.0, 0.4 if refine else 1.0):
        if not case.targets:
            raise case.error_at(("targets",), "the project has no targets to solve for.")
        at = case.limits.at or usual_place(case.orbiter)
        taken_s = case.rules.dates_taken_s(m for m in case.maneuvers if not m.is_open)
        offered = case.rules.opportunities(at, taken_s)
        osms = [case.rules.proposed("osm", "", item.epoch - case.epoch, at) for item in offered]
        problem = PhasingProblem.of(case, osms)
        timely = sum(site.t_s < problem.aim_points[-1].t_s for site in problem.sites)
        if not (timely or case.history.is_under_way):
            raise case.error_at(("sequence",), _why_none(case))
        problem, offered = problem.keeping(range(timely), osms[:timely]), offered[:timely]
        rules = _constraints(problem, offered)
    if case.history.is_under_way:
        plan = _under_way(problem, rules, offered, refine)
        choice = _choice_in(plan, rules)
    else:
        plan, choice, rules = _chosen(problem, rules, offered, refine)
    others = tuple(islice(_runners_up(rules, choice, offered), runners_up))
    return _described(plan, rules, choice, offered, others)


def _chosen(
    problem: PhasingProblem, rules: Constraints, offered: Sequence[Opportunity], refine: bool
) -> tuple[Design, Choice, Constraints]:
    """The cheapest on these dates, and the constraints as the refinement has corrected them."""
    for _ in range(_MOST_ATTEMPTS):
        try:
            choice = cheapest(rules)
        except UndecidedError as error:
            raise NoSolutionError(
                conflicting_constraints(problem.case.limits, rules, offered, str(error))
            ) from None
        if choice is None:
            raise NoSolutionError(conflicting_constraints(problem.case.limits, rules, offered))
        picked = [problem.open_maneuvers[j] for j in choice.burns]
        chosen = problem.keeping(choice.burns, _named(problem.case, picked))
        plan = chosen.estimated_plan(_as_burns(choice))
        try:
            with reporting.stage("Refining", 0.4, 1.0):
                return _refined(chosen, plan, rules, choice) if refine else plan, choice, rules
        except _RuleBrokenError as broken:
            rules = broken.rules
        except ImpactError as error:
            raise ImpactError(
                f"the best sequence found takes {choice.total_m_s:.1f} m/s, and with it {error} "
                "Set prograde_only or a smaller max_dv_m_s, or plan fewer targets at once.",
                error.t_s,
            ) from None
    raise NoSolutionError(
        "the refinement did not converge: each sequence broke a rule once it was propagated."
    )


def _under_way(
    problem: PhasingProblem, rules: Constraints, offered: Sequence[Opportunity], refine: bool
) -> Design:
    """The promised dates stay, unless they no longer serve or others would halve the ΔV."""
    case, history, promised = problem.case, problem.case.history, problem.case.held_osms
    is_over = history.promised_m_s is not None and any(m.is_flown for m in case.maneuvers)
    is_whole = (promised or is_over) and not history.is_upset and len(promised) <= case.burns_left
    planned, findings = promised[: case.burns_left], []
    held = corrected(case, planned, refine=False)
    held_m_s = sum(burn.dv_m_s for burn in held.burns if burn.solved)
    promised_m_s = sum(math.hypot(*(m.promised_m_s or ())) for m in case.held)
    is_unsure = held.reservation.is_exposed and not history.is_as_delivered

    def why_not_held(fresh_m_s: float) -> str:
        if not (is_whole and held.on_time):
            return "no longer serve"
        if is_far_dearer(held_m_s, max(fresh_m_s, promised_m_s)):
            return f"would take {held_m_s:.3f} m/s"
        return "leave 3σ outside the tolerance" * (
            is_unsure and not is_far_dearer(fresh_m_s, held_m_s)
        )

    if rules.max_burns and rules.allowed.any() and why_not_held(0.0):
        with suppress(NoSolutionError):
            if why := why_not_held(_chosen(problem, rules, offered, False)[1].total_m_s):
                fresh = _chosen(problem, rules, offered, True)[0]
                planned = reopened(m for m, _ in fresh.osms)
                if promised and [m.id for m in planned] != [m.id for m in promised]:
                    message = f"The promised dates {why}, so the sequence is chosen again."
                    findings.append(note("chosen_again", "", message))
    with reporting.stage("Refining", 0.4, 1.0):
        return corrected(case, planned, refine=refine).noting(*findings)


def _choice_in(plan: Design, rules: Constraints) -> Choice:
    dv_m_s = np.zeros(len(rules.t_s))
    for maneuver, burn in plan.osms:
        if len(dv_m_s):
            dv_m_s[np.argmin(np.abs(rules.t_s - maneuver.after_s))] = burn.dv_rtn_m_s[1]
    return Choice(dv_m_s, np.zeros(len(plan.targets), dtype=np.int64))


def _constraints(problem: PhasingProblem, offered: Sequence[Opportunity]) -> Constraints:
    case, aim_points, sites = problem.case, problem.aim_points, problem.sites
    table, track, forces = case.limits, case.ground_track, case.orbiter.model
    t_s = np.array([site.t_s for site in sites])
    event_s = np.array([aim.t_s for aim in aim_points])
    model = TimingModel.of(case, case.given, event_s[-1])
    lead_s = event_s[:, None] - t_s
    walk_km = [
        track.error_km(mean) for mean in (*(site.mean for site in sites), aim_points[-1].mean)
    ]
    return Constraints(
        t_s=np.array([item.epoch - forces.epoch for item in offered]),
        event_s=event_s,
        delay_s=problem.delay_s[..., TRANSVERSE],
        phasing_s=problem.phasing_s,
        period_s=problem.period_s,
        tolerance_s=np.array([aim.target.tolerance_s for aim in aim_points]),
        allowed=np.array([not item.barred_by for item in offered], dtype=bool),
        fixed_sigma_s=np.array([model.after_burn(t_s, 0.0, aim.t_s) for aim in aim_points]),
        proportional_sigma_s=model.delay_s(model.errors.gates_proportional, lead_s),
        accuracy_s=np.array(
            [[aim.target.accuracy_s(aim.t_s - t) for t in t_s] for aim in aim_points]
        ),
        min_dv_m_s=table.min_dv_m_s,
        max_dv_m_s=table.max_dv_m_s,
        max_burns=case.burns_left,
        spacing_s=case.rules.spacing_s,
        prograde_only=table.prograde_only,
        walk_km=np.column_stack([walk_km[:-1], walk_km[1:]]),
        walk_gain_km=np.array(
            [walk_gains_km(forces, s.mean, s.rate_gains, track.orbits)[TRANSVERSE] for s in sites]
        ),
        band_km=table.walk_band_km,
    )


def _why_none(case: Case) -> str:
    if not case.limits.has_opportunities:
        return "there are no dates to choose among. Give opportunities, or rules, under [sequence]."
    start = max(case.epoch, case.limits.earliest or case.epoch)
    return f"[sequence] has no opportunity between {start} and the last target."


def _named(case: Case, maneuvers: Sequence[Maneuver]) -> list[Maneuver]:
    """OSM1 and so on. One on a promised date is that burn still."""
    promised = {round(m.after_s / 60): m for m in case.held_osms}
    fresh, taken = case.unused_names("OSM"), {m.id for m in case.maneuvers}
    return [
        promised.get(round(m.after_s / 60))
        or replace(m, name=next(fresh), id=new_id(m.id, taken) if m.id in taken else m.id)
        for m in maneuvers
    ]


def _as_burns(choice: Choice) -> Array:
    return np.column_stack([choice.dv_m_s[choice.burns], np.zeros(len(choice.burns))])


class _RuleBrokenError(Exception):
    """Refinement showed that the chosen dates cannot keep the rules; these know better."""

    def __init__(self, rules: Constraints) -> None:
        self.rules = rules


def _refined(
    problem: PhasingProblem, estimate: Design, rules: Constraints, choice: Choice
) -> Design:
    """Each correction solves the program again on the same dates, so that every rule holds."""
    served = rules.delay_s[:, choice.burns].any(axis=1)

    def step(dv: Array, early_s: Array, _: Array) -> Array | None:
        if np.abs(missed_s := early_s * served).max() < TOLERANCE_S:
            return None
        wanted_s = rules.delay_s[:, choice.burns] @ dv[:, TRANSVERSE] + missed_s
        phasing_s = np.where(served, wanted_s - choice.counts * rules.period_s, rules.phasing_s)
        better = replace(rules, phasing_s=phasing_s)
        if (resized := sized(better, choice)) is None:
            raise _RuleBrokenError(better)
        return _as_burns(resized)

    return refinement.refine(problem, estimate, _as_burns(choice), step)


def _runners_up(
    rules: Constraints, best: Choice, offered: Sequence[Opportunity]
) -> Iterator[Alternative]:
    if not (rules.max_burns and rules.allowed.any()):
        return
    if is_large(rules) and is_large(rules := near(rules, best)):
        return
    program = SequenceProgram(rules)
    choice: Choice | None = best
    while choice:
        reporting.report(1.0, "Finding the runners-up")
        program.exclude(choice)
        if (choice := program.search(_RUNNER_UP_S)[0]) is None:
            return
        dates = tuple(offered[j].epoch for j in choice.burns)
        yield Alternative(dates, tuple(choice.dv_m_s[choice.burns].tolist()), choice.total_m_s)


def _described(
    plan: Design,
    rules: Constraints,
    choice: Choice,
    offered: Sequence[Opportunity],
    runners_up: tuple[Alternative, ...],
) -> Design:
    findings, spares = [], []
    if not (choice.burns or plan.case.history.is_under_way):
        findings.append(note("no_burn", "", _NO_BURN))
    if plan.case.limits.chosen:
        message = "Only the chosen dates are used. Clear that list to consider every one again."
        findings.append(note("chosen_only", "", message))
    is_open = choice.burns and not choice.is_proven
    gap = 1 - least_m_s(rules, choice.total_m_s) / choice.total_m_s if is_open else 0.0
    if gap > _NO_GAP:
        message = (
            f"There are too many sequences to try them all. This is the best found, and none takes "
            f"under {(1 - gap) * choice.total_m_s:.3f} m/s, so the gap is {gap:.1%}."
        )
        findings.append(note("not_proven", "", message))
    for i, target in enumerate(plan.targets):
        j, message = _spare(plan, rules, offered, i)
        findings += [note("contingency", target.name, message)] if message else []
        if j is not None:
            figures = float(rules.authority_s[i, j]), float(rules.fixed_sigma_s[i, j])
            spares.append(Contingency(target.name, offered[j].epoch, *figures))
    stages = tuple(_stages(plan, rules, choice, offered))
    selection = Selection(stages, runners_up, tuple(spares), rules, gap)
    return with_findings(replace(plan, selection=selection).noting(*findings))


def _stages(
    plan: Design, rules: Constraints, choice: Choice, offered: Sequence[Opportunity]
) -> Iterator[Stage]:
    burns = [burn for _, burn in plan.osms][-len(choice.burns) :] if choice.burns else []
    dv_m_s = np.zeros(len(offered))
    dv_m_s[choice.burns] = [burn.dv_rtn_m_s[1] for burn in burns]
    for j, burn in zip(choice.burns, burns, strict=True):
        i = rules.target_after(j)
        proportional_s = rules.proportional_sigma_s[i, j] * dv_m_s[j]
        yield Stage(
            name=burn.name,
            opportunity=offered[j].epoch,
            target=plan.targets[i].name,
            transverse_m_s=float(dv_m_s[j]),
            error_before_s=float(rules.delay_s[i, j:] @ dv_m_s[j:]),
            error_after_s=float(rules.delay_s[i, j + 1 :] @ dv_m_s[j + 1 :]),
            three_sigma_s=float(np.hypot(rules.fixed_sigma_s[i, j], proportional_s)),
            target_accuracy_s=float(rules.accuracy_s[i, j]),
        )


def _spare(
    plan: Design, rules: Constraints, offered: Sequence[Opportunity], target: int
) -> tuple[int | None, str]:
    """The latest free date, since it sees the most; but one whose result can still be checked.

    As in the MSL relay paper (section IV.F), it also stands in for a missed last burn, and so may
    be nearer to that one than the spacing allows.
    """
    case, event_s, name = plan.case, rules.event_s[target], plan.targets[target].name
    burns_s = [m.after_s for m, _ in plan.osms]
    last_s = max((t_s for t_s in burns_s if t_s < event_s), default=-1.0)
    is_usable = np.array([item.barred_by in ("", NOT_CHOSEN) for item in offered], dtype=bool)
    is_free = is_usable & (rules.t_s > last_s) & (rules.t_s < event_s)
    is_free &= ~case.rules.is_crowded(rules.t_s, [t_s for t_s in burns_s if t_s != last_s])
    if not is_free.any():
        return None, f'No opportunity is left for a contingency burn before "{name}".'
    is_spaced, caveat = is_free & ~case.rules.is_crowded(rules.t_s, burns_s), ""
    if is_spaced.any():
        is_free = is_spaced
    else:
        caveat = f'By the spacing, the contingency for "{name}" serves only if an OSM is missed.'
    is_timely = is_free & (event_s - rules.t_s >= case.errors.cutoff_days * DAY_S)
    return int(np.flatnonzero(is_timely)[-1] if is_timely.any() else np.argmax(is_free)), caveat
