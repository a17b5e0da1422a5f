"""OSM sequences: which opportunities to use, and how large each burn should be."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from dynamics import progress as reporting
from dynamics.arrays import Array
from dynamics.errors import ImpactError, NoSolutionError
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.design import refinement
from mnvr.design.cleanups import is_far_dearer, opened
from mnvr.design.correction import corrected
from mnvr.design.phasing.targeting import with_notes
from mnvr.design.plan import Burn, Plan, maneuvers_and_burns, reservation_of
from mnvr.design.problem import Problem
from mnvr.design.reference import TRANSVERSE
from mnvr.design.sequence.conflicts import conflicting_constraints
from mnvr.design.sequence.program import Choice, Constraints, SequenceProgram, sized
from mnvr.design.sequence.searching import UndecidedError, cheapest, is_large, least_m_s, near
from mnvr.design.targets import AimPoint, accuracy_s
from mnvr.design.timing_model import TimingModel
from mnvr.flight.identity import new_id
from mnvr.flight.maneuver import Maneuver, proposed, usual_place
from mnvr.geometry.ground_track import GroundTrack, walk_gains_km
from mnvr.maneuvers.rules import NOT_CHOSEN, Opportunity, Rules, has_opportunities
from mnvr.maneuvers.standing import dates_taken_s, held_plan, standing_of, unused_names
from mnvr.project.model import Project, error_at, ledger_of
from mnvr.scenario.scenario import scenario_of

_RUNNERS_UP = 3
_MOST_ATTEMPTS = 4
_RUNNER_UP_S, _NO_GAP = 2.0, 1e-3
_NO_BURN = (
    "No burn is needed on the orbit as predicted. The timing budget says whether a cleanup will be."
)


@dataclass(frozen=True)
class Stage:
    """A chosen burn, seen from the next target: the phasing error that it finds and leaves.

    ``three_sigma_s`` is the uncertainty after it, and ``target_accuracy_s`` how far the target
    itself may yet move.
    """

    name: str
    opportunity: Epoch
    target: str
    transverse_m_s: float
    error_before_s: float
    error_after_s: float
    three_sigma_s: float
    target_accuracy_s: float


@dataclass(frozen=True)
class Alternative:
    """Other dates that would serve, and their burns by the mean-period estimate."""

    opportunities: tuple[Epoch, ...]
    transverse_m_s: tuple[float, ...]
    total_dv_m_s: float


@dataclass(frozen=True)
class Contingency:
    """A spare opportunity after a target's last burn, and how far the smallest burn moves it."""

    target: str
    opportunity: Epoch
    authority_s: float
    three_sigma_s: float


@dataclass(frozen=True, eq=False)
class OsmSequence:
    """The chosen plan, with how it was chosen and what is held in reserve.

    ``gap`` is the share of its ΔV that other dates might yet save: zero, once that is ruled out.
    """

    plan: Plan
    stages: tuple[Stage, ...]
    runners_up: tuple[Alternative, ...]
    contingencies: tuple[Contingency, ...]
    _rules: Constraints = field(repr=False)
    gap: float = 0.0


def constraints_of(sequence: OsmSequence) -> Constraints:
    return sequence._rules


def choose_sequence(
    project: Project, *, refine: bool = True, progress: reporting.Callback | None = None
) -> OsmSequence:
    """Choose among the project's opportunities, and size the OSMs, for the least ΔV.

    The project's given maneuvers are flown as they stand; its open ones are left out. Once a
    campaign is under way, the promised dates are held for as long as they serve.
    """
    with reporting.watch(progress):
        return sequence_of(project, refine=refine, runners_up=_RUNNERS_UP)


def sequence_of(project: Project, *, refine: bool, runners_up: int = 0) -> OsmSequence:
    standing = standing_of(project)
    with reporting.stage("Choosing opportunities", 0.0, 0.4 if refine else 1.0):
        if not standing.targets:
            raise error_at(project, ("targets",), "the project has no targets to solve for.")
        scenario = scenario_of(project)
        at = project.sequence.at or usual_place(scenario)
        given = [maneuver for maneuver in standing.maneuvers if not maneuver.is_open]
        offered = Rules.of(project).opportunities(at, dates_taken_s(project, given))
        dates_s = [item.epoch - scenario.epoch for item in offered]
        problem = Problem.of(
            project, [proposed("osm", "", t_s, at, scenario.epoch) for t_s in dates_s]
        )
        timely = sum(site.t_s < problem.aim_points[-1].t_s for site in problem.sites)
        if not (timely or standing.is_under_way):
            raise error_at(project, ("sequence",), _why_none(project))
        problem = problem.keeping(range(timely), problem.open_maneuvers[:timely])
        offered = offered[:timely]
        rules = _rules(project, problem, offered)
    if standing.is_under_way:
        plan = _under_way(problem, rules, offered, refine)
        choice = _choice_in(plan, rules)
    else:
        plan, choice, rules = _chosen(problem, rules, offered, refine)
    others = tuple(islice(_runners_up(rules, choice, offered), runners_up))
    return _described(plan, rules, choice, offered, others)


def _chosen(
    problem: Problem, rules: Constraints, offered: Sequence[Opportunity], refine: bool
) -> tuple[Plan, Choice, Constraints]:
    """The cheapest on these dates, and the constraints as the refinement has corrected them."""
    for _ in range(_MOST_ATTEMPTS):
        try:
            choice = cheapest(rules)
        except UndecidedError as error:
            raise NoSolutionError(
                conflicting_constraints(problem.project, rules, offered, str(error))
            ) from None
        if choice is None:
            raise NoSolutionError(conflicting_constraints(problem.project, rules, offered))
        picked = [problem.open_maneuvers[j] for j in choice.burns]
        chosen = problem.keeping(choice.burns, _named(problem.project, picked))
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
    problem: Problem, rules: Constraints, offered: Sequence[Opportunity], refine: bool
) -> Plan:
    """The promised dates stay, unless they no longer serve or others would halve the ΔV."""
    project, standing = problem.project, standing_of(problem.project)
    promised = [maneuver for maneuver in standing.held if maneuver.role == "osm"]
    is_over = held_plan(project) and any(maneuver.is_flown for maneuver in standing.maneuvers)
    is_whole = (
        (promised or is_over) and not standing.is_upset and len(promised) <= standing.burns_left
    )
    planned, notes = promised[: standing.burns_left], []
    held = corrected(project, planned, refine=False)
    held_m_s = sum(burn.dv_m_s for burn in held.burns if burn.solved)
    promised_m_s = sum(math.hypot(*(m.promised_m_s or ())) for m in standing.held)
    is_unsure = reservation_of(held).is_exposed and not _is_as_delivered(project)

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
                planned = opened([replace(m, promised_m_s=m.dv_rtn_m_s) for m, _ in _osms(fresh)])
                if promised and [m.id for m in planned] != [m.id for m in promised]:
                    notes = [f"The promised dates {why}, so the sequence is chosen again."]
    with reporting.stage("Refining", 0.4, 1.0):
        plan = corrected(project, planned, refine=refine)
    return replace(plan, notes=(*plan.notes, *notes))


def _is_as_delivered(project: Project) -> bool:
    """Whether good odds were stated for these same targets, with no burn or date lost since."""
    ledger, standing, plan = ledger_of(project), standing_of(project), held_plan(project)
    if not (ledger.deliveries and plan):
        return False
    good = {
        t.epoch for t in ledger.deliveries[-1].targets if (t.odds or 0) >= project.review.min_odds
    }
    is_lost = any(
        r.state == "missed" and r.entry > ledger.delivered_at for r in ledger.records.values()
    )
    ahead = {burn.id for burn in plan.reserved if burn.ignition >= standing.today}
    is_held = ahead <= {maneuver.id for maneuver in standing.held}
    return is_held and not is_lost and all(target.epoch in good for target in standing.targets)


def _choice_in(plan: Plan, rules: Constraints) -> Choice:
    dv_m_s = np.zeros(len(rules.t_s))
    for maneuver, burn in _osms(plan):
        if len(dv_m_s):
            dv_m_s[np.argmin(np.abs(rules.t_s - maneuver.after_s))] = burn.dv_rtn_m_s[1]
    return Choice(dv_m_s, np.zeros(len(plan.targets), dtype=np.int64))


def _osms(plan: Plan) -> list[tuple[Maneuver, Burn]]:
    return [(m, burn) for m, burn in maneuvers_and_burns(plan) if burn.solved and m.role == "osm"]


def _rules(project: Project, problem: Problem, offered: Sequence[Opportunity]) -> Constraints:
    table = project.sequence
    aim_points = problem.aim_points
    sites = problem.sites
    forces = problem.scenario.model
    t_s = np.array([site.t_s for site in sites])
    event_s = np.array([aim.t_s for aim in aim_points])
    model = TimingModel.of(project, problem.reference, event_s[-1])
    lead_s = event_s[:, None] - t_s
    track = GroundTrack.of(project)
    walk_km = [
        track.error_km(mean) for mean in (*(site.mean for site in sites), aim_points[-1].mean)
    ]
    orbits = project.upkeep.repeat_orbits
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
            [[accuracy_s(aim.target, aim.t_s - t) for t in t_s] for aim in aim_points]
        ),
        min_dv_m_s=table.min_dv_m_s,
        max_dv_m_s=table.max_dv_m_s,
        max_burns=standing_of(project).burns_left,
        spacing_s=Rules.of(project).spacing_s,
        prograde_only=table.prograde_only,
        walk_km=np.column_stack([walk_km[:-1], walk_km[1:]]),
        walk_gain_km=np.array(
            [walk_gains_km(forces, s.mean, s.rate_gains, orbits)[TRANSVERSE] for s in sites]
        ),
        band_km=table.walk_band_km,
    )


def _why_none(project: Project) -> str:
    table = project.sequence
    if not has_opportunities(project):
        return "there are no dates to choose among. Give opportunities, or rules, under [sequence]."
    start = max(scenario_of(project).epoch, table.earliest or scenario_of(project).epoch)
    return f"[sequence] has no opportunity between {start} and the last target."


def _named(project: Project, maneuvers: Sequence[Maneuver]) -> list[Maneuver]:
    """OSM1 and so on. One on a promised date is that burn still."""
    standing = standing_of(project)
    promised = {round(m.after_s / 60): m for m in standing.held if m.role == "osm"}
    fresh, taken = unused_names(project, "OSM"), {m.id for m in standing.maneuvers}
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


def _refined(problem: Problem, estimate: Plan, rules: Constraints, choice: Choice) -> Plan:
    """Each correction solves the program again on the same dates, so that every rule holds."""
    served = rules.delay_s[:, choice.burns].any(axis=1)

    def misses(seen: Sequence[AimPoint]) -> Array:
        return np.array([aim.phasing_s for aim in seen]) * served

    def correct(dv: Array, missed_s: Array) -> Array:
        wanted_s = rules.delay_s[:, choice.burns] @ dv[:, TRANSVERSE] + missed_s
        phasing_s = np.where(served, wanted_s - choice.counts * rules.period_s, rules.phasing_s)
        better = replace(rules, phasing_s=phasing_s)
        if (resized := sized(better, choice)) is None:
            raise _RuleBrokenError(better)
        return _as_burns(resized)

    return refinement.refine(problem, estimate, _as_burns(choice), misses, correct)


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
    plan: Plan,
    rules: Constraints,
    choice: Choice,
    offered: Sequence[Opportunity],
    runners_up: tuple[Alternative, ...],
) -> OsmSequence:
    project, standing = plan.project, standing_of(plan.project)
    notes = [] if choice.burns or standing.is_under_way else [_NO_BURN]
    if project.sequence.chosen:
        notes.append("Only the chosen dates are used. Clear that list to consider every one again.")
    is_open = choice.burns and not choice.is_proven
    gap = 1 - least_m_s(rules, choice.total_m_s) / choice.total_m_s if is_open else 0.0
    if gap > _NO_GAP:
        notes.append(
            f"There are too many sequences to try them all. This is the best found, and none takes "
            f"under {(1 - gap) * choice.total_m_s:.3f} m/s, so the gap is {gap:.1%}."
        )
    spares = []
    for i, target in enumerate(plan.targets):
        j, note = _spare(plan, rules, offered, i)
        notes += [note] if note else []
        if j is not None:
            figures = float(rules.authority_s[i, j]), float(rules.fixed_sigma_s[i, j])
            spares.append(Contingency(target.name, offered[j].epoch, *figures))
    stages = tuple(_stages(plan, rules, choice, offered))
    plan = with_notes(replace(plan, notes=(*plan.notes, *notes)))
    return OsmSequence(plan, stages, runners_up, tuple(spares), rules, gap)


def _stages(
    plan: Plan, rules: Constraints, choice: Choice, offered: Sequence[Opportunity]
) -> Iterator[Stage]:
    burns = [burn for _, burn in _osms(plan)][-len(choice.burns) :] if choice.burns else []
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
    plan: Plan, rules: Constraints, offered: Sequence[Opportunity], target: int
) -> tuple[int | None, str]:
    """The latest free date, since it sees the most; but one whose result can still be checked.

    As in the MSL relay paper (section IV.F), it also stands in for a missed last burn, and so may
    be nearer to that one than the spacing allows.
    """
    project, event_s, name = plan.project, rules.event_s[target], plan.targets[target].name
    lawful, burns_s = Rules.of(project), [m.after_s for m, _ in _osms(plan)]
    last_s = max((t_s for t_s in burns_s if t_s < event_s), default=-1.0)
    is_usable = np.array([item.barred_by in ("", NOT_CHOSEN) for item in offered], dtype=bool)
    is_free = is_usable & (rules.t_s > last_s) & (rules.t_s < event_s)
    is_free &= ~lawful.is_crowded(rules.t_s, [t_s for t_s in burns_s if t_s != last_s])
    if not is_free.any():
        return None, f'No opportunity is left for a contingency burn before "{name}".'
    is_spaced, note = is_free & ~lawful.is_crowded(rules.t_s, burns_s), ""
    if is_spaced.any():
        is_free = is_spaced
    else:
        note = f'By the spacing, the contingency for "{name}" serves only if an OSM is missed.'
    is_timely = is_free & (event_s - rules.t_s >= project.uncertainty.cutoff_days * DAY_S)
    return int(np.flatnonzero(is_timely)[-1] if is_timely.any() else np.argmax(is_free)), note
