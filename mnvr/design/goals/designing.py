"""The design for a case's goals and its relay targets together, for the least total ΔV."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dynamics import geometry
from dynamics.arrays import Array
from dynamics.compiled.triples import ZERO
from dynamics.errors import InputError, NoSolutionError
from mnvr.design.case import Case
from mnvr.design.cleanups.correction import corrected
from mnvr.design.cleanups.policy import is_far_dearer
from mnvr.design.goals.opportunities import on_dates
from mnvr.design.goals.refusals import refusal
from mnvr.design.plan import Design, arrival_on
from mnvr.design.reference import reference_of
from mnvr.design.targets import check_targets, local_time_goal, timing_goal
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.propagation import Propagated
from mnvr.targeting.corrector import Corrected, correct
from mnvr.targeting.goals import Goal, with_noise
from mnvr.targeting.problem import PARTS, TIME, Control, Problem
from mnvr.targeting.solving import least_dv, quick_slopes

_USUAL_PARTS = {
    "timing": ("transverse",),
    "local time": ("normal",),
    "both": ("transverse", "normal"),
}
# Delivered burns that still serve are changed only to save this share of their ΔV.
_WORTH_DELIVERING = 0.02
# They serve while each aim is met to this share of its tolerance.
_NEAR_AIM = 0.01


def has_goals(case: Case) -> bool:
    """Whether the case asks for more than the relay solvers know of."""
    is_varied = (
        m.is_open and m.vary not in ((), _USUAL_PARTS[m.solve_for]) for m in case.maneuvers
    )
    return bool(case.goals) or (bool(case.targets) and any(is_varied))


def solve_goals(case: Case, *, on_opportunities: bool) -> Design:
    """With the open maneuvers, or with burns on the opportunities in place of them.

    Once a campaign is under way, a target that these cannot serve is left to the cleanups.
    """
    check_targets(case)
    maneuvers = case.given if on_opportunities else [m for m in case.maneuvers if m.after_s >= 0]
    may_turn = on_opportunities or any(
        "normal" in _control(case, m).parts for m in maneuvers if m.is_open
    )
    relays = [timing_goal(target, case) for target in case.targets]
    relays += [local_time_goal(t, case) for t in case.targets if t.node_lmst and may_turn]
    result = _solved(case, maneuvers, [*case.goals, *relays], on_opportunities)
    if result.is_met or not (relays and case.history.is_under_way):
        return _design(case, _checked(case, result, on_opportunities))
    flown = _checked(case, _solved(case, maneuvers, case.goals, on_opportunities), on_opportunities)
    fixed = [replace(m, is_solved=False) for m in flown.maneuvers]
    design = corrected(replace(case, maneuvers=(*case.earlier, *fixed)), [], refine=True)
    solved = {m.id for m in flown.maneuvers if m.is_solved}
    whole = design.propagated()
    marked = tuple(replace(m, is_solved=m.is_solved or m.id in solved) for m in whole.maneuvers)
    return (
        replace(design, case=case)
        .extended_to(replace(whole, maneuvers=marked))
        .without_idle(design.reservation)
    )


def _control(case: Case, maneuver: Maneuver) -> Control:
    parts = maneuver.vary or _USUAL_PARTS[maneuver.solve_for]
    first_s, last_s = case.rules.lawful_span_s(maneuver.after_s)
    return Control(parts, 0.0, case.limits.largest_given_m_s, False, first_s, last_s)


def _solved(
    case: Case, maneuvers: Sequence[Maneuver], goals: Sequence[Goal], on_opportunities: bool
) -> Corrected:
    controls = tuple(_control(case, m) for m in maneuvers if m.is_open)
    goals = [with_noise(goal, case.orbiter.coast, case.period_s) for goal in goals]
    problem = Problem(case.orbiter, tuple(maneuvers), controls, tuple(goals), case.rules.today_s)
    held = _as_delivered(case, problem, on_opportunities)
    if held and case.history.has_same_goals:
        return held
    if on_opportunities:
        result = on_dates(case, problem)
    elif controls and goals:
        result = _from_promises(case, problem)
    else:
        result = Corrected(problem, problem.fly(problem.zeros))
    if held and (
        not result.is_met or sum(result.solved_m_s) > (1 - _WORTH_DELIVERING) * sum(held.solved_m_s)
    ):
        return held
    return result


def _as_delivered(case: Case, problem: Problem, on_opportunities: bool) -> Corrected | None:
    """The promised burns as they stand, if they are still wanted and still meet the goals."""
    wanted = case.held_osms if on_opportunities else [problem.maneuvers[n] for n in problem.open]
    promised, history = case.history.promised_burns, case.history
    if (
        history.promised_m_s is None
        or history.is_upset
        or any(m.id not in promised for m in wanted)
    ):
        return None
    burns = [replace(promised[m.id], name=m.name, index=m.index) for m in wanted]
    if not all(
        _is_as_asked(case, *pair, on_opportunities) for pair in zip(burns, wanted, strict=True)
    ):
        return None
    if on_opportunities and sum(bool(m.size_m_s) for m in burns) > case.burns_left:
        return None
    maneuvers = sorted([*case.given, *burns], key=lambda maneuver: maneuver.after_s)
    fixed = replace(problem, maneuvers=tuple(maneuvers), controls=())
    with suppress(InputError, NoSolutionError):
        flight = fixed.fly(fixed.zeros)
        is_near = (
            r.off_aim <= _NEAR_AIM * (r.goal.high - r.goal.low) / 2
            for r in flight.readings
            if r.goal.aim is not None
        )
        path, ids = flight.propagated.trajectory, {m.id for m in burns}
        is_hidden = (
            geometry.hidden_by(path, body, np.linspace(burn.start_s, burn.stop_s, 5)).max() > 0
            for m, burn in zip(maneuvers, path.burns, strict=True)
            for body in case.limits.in_view_of
            if m.id in ids and m.size_m_s
        )
        if flight.is_met and all(is_near) and not any(is_hidden):
            return Corrected(fixed, flight)
    return None


def _is_as_asked(case: Case, promised: Maneuver, wanted: Maneuver, on_opportunities: bool) -> bool:
    """Whether the designer's line and the rules would still allow the promised burn."""
    parts = zip(PARTS[:TIME], promised.dv_rtn_m_s or ZERO, strict=True)
    if on_opportunities:
        is_backwards = case.limits.prograde_only and (promised.dv_rtn_m_s or ZERO)[1] < 0
        is_free = not (is_backwards or 0 < promised.size_m_s < case.rules.least_m_s)
    else:
        is_free = all(name in _control(case, wanted).parts for name, dv in parts if dv)
    is_placed = (
        abs(promised.after_s - wanted.after_s) < 1.0 or promised.after_s < case.rules.today_s
    )
    return (
        is_free
        and is_placed
        and (
            on_opportunities
            or case.history.promised_places.get(wanted.id) == (wanted.at, round(wanted.angle, 6))
        )
        and promised.attitude == wanted.attitude
        and promised.size_m_s <= case.limits.largest_given_m_s
    )


def _from_promises(case: Case, problem: Problem) -> Corrected:
    """A campaign stays near its promised burns, unless those fail or others cost far less."""
    if (guess := _promised_controls(case, problem)) is None:
        return least_dv(problem)
    best = least_dv(problem, [guess])
    if case.history.has_same_goals:
        with suppress(InputError, NoSolutionError):
            near = correct(problem, guess, quick_slopes(problem))
            if near.is_met and not is_far_dearer(near.rank[1], best.rank[1]):
                return near
    return best


def _promised_controls(case: Case, problem: Problem) -> Array | None:
    promised = [case.history.promised_burns.get(problem.maneuvers[n].id) for n in problem.open]
    if not any(promised):
        return None
    guess = np.array([[*((m and m.dv_rtn_m_s) or ZERO), 0.0] for m in promised]) * problem.free
    for j, burn in enumerate(promised):
        if (
            burn
            and problem.free[j, TIME]
            and len(flown := problem.path(guess)[0].burns) > problem.open[j]
        ):
            late_s = burn.after_s + burn.shift_s - flown[problem.open[j]].start_s
            guess[j, TIME] = late_s * (abs(late_s) < problem.period_s)
    return guess


def _checked(case: Case, result: Corrected, on_opportunities: bool) -> Propagated:
    """Its flight, with mnvr's own burns named. Where there was nothing to solve, it may miss."""
    is_solving = on_opportunities or any(m.is_open for m in case.maneuvers)
    if is_solving and not result.is_met:
        raise refusal(case, result, on_opportunities)
    flown, held = result.flight.propagated, {m.id: m.name for m in case.held_osms}
    fresh = case.unused_names("OSM" if case.all_targets else "OTM")
    named = (
        replace(m, name=m.name or held.get(m.id) or (next(fresh) if m.size_m_s else ""))
        for m in flown.maneuvers
    )
    return replace(flown, maneuvers=tuple(named))


def _design(case: Case, flown: Propagated) -> Design:
    design = Design(case, findings=case.findings).as_propagated(flown)
    reference = reference_of(case, case.given)
    path = (
        design.trajectory(reference.horizon_s(case.targets)) if case.targets else flown.trajectory
    )
    design = replace(
        design, targets=tuple(arrival_on(path, target, reference) for target in case.targets)
    )
    return design.without_idle(design.reservation)
