"""A project's plan: its case is designed, and the design is shown with the project."""

from dataclasses import dataclass, field, replace

from dynamics import progress as reporting
from dynamics.errors import InputError
from mnvr.design.goals.designing import solve_goals
from mnvr.design.phasing.targeting import given_design
from mnvr.design.plan import Arrival, Branch, Burn, Design, GoalResult
from mnvr.design.planning import design_for, open_design
from mnvr.design.sequence.choosing import solve_sequence
from mnvr.design.sequence.program import Constraints
from mnvr.design.sequence.selection import Alternative, Contingency, Stage
from mnvr.flight.finding import messages
from mnvr.project.model import Project
from mnvr.scenario.reading.case import case_of

USUAL_RUNNERS_UP = 3


@dataclass(frozen=True, eq=False)
class Plan:
    """Burns and arrivals, each in order of date: the mean-period estimate, or refined.

    ``goals`` has a result for each goal ahead. The first of ``branches`` is the one chosen.
    A refined plan has the ``estimate`` it began from.
    """

    project: Project = field(repr=False)
    burns: tuple[Burn, ...]
    targets: tuple[Arrival, ...]
    refined: bool
    branches: tuple[Branch, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    estimate: "Plan | None" = field(default=None, repr=False)
    _design: Design | None = field(default=None, repr=False)
    goals: tuple[GoalResult, ...] = ()

    @property
    def reserved(self) -> tuple[Burn, ...]:
        """The cleanups that the odds count on. Each has a ΔV of zero until a replan needs it."""
        return design_of(self).reserved

    @property
    def total_dv_m_s(self) -> float:
        return sum(burn.dv_m_s for burn in self.burns)

    @property
    def on_time(self) -> bool:
        return all(target.on_time for target in self.targets)

    @property
    def met(self) -> bool:
        """Whether every target is on time and every goal is met."""
        return self.on_time and all(goal.met for goal in self.goals)


@dataclass(frozen=True, eq=False)
class OsmSequence:
    """The chosen plan, with how it was chosen and what is held in reserve.

    ``gap`` is the share of its ΔV that other dates might yet save: zero, once that is ruled out.
    """

    plan: Plan
    stages: tuple[Stage, ...]
    runners_up: tuple[Alternative, ...]
    contingencies: tuple[Contingency, ...]
    _rules: Constraints | None = field(repr=False)
    gap: float = 0.0


def constraints_of(sequence: OsmSequence) -> Constraints:
    if sequence._rules is None:
        raise InputError("these dates were chosen for goals, so there is no phasing to step down.")
    return sequence._rules


def plan_of(project: Project, design: Design) -> Plan:
    estimate = plan_of(project, design.estimate) if design.estimate else None
    shown = design.burns, design.targets, design.refinement is not None, design.branches
    return Plan(project, *shown, messages(design.findings), estimate, design, design.goals)


def design_of(plan: Plan) -> Design:
    """For the case of the plan's project, which a caller may have replaced."""
    case = case_of(plan.project)
    design = plan._design or Design(case, burns=plan.burns, targets=plan.targets)
    if design.case is not case:
        design = replace(design, case=case)
    object.__setattr__(plan, "_design", design)  # So that its cleanups are chosen only once.
    return design


def sequence_of(plan: Plan) -> OsmSequence | None:
    """None unless the plan's dates were chosen from opportunities."""
    if (how := design_of(plan).selection) is None:
        return None
    return OsmSequence(
        plan, how.stages, how.runners_up, how.contingencies, how.constraints, how.gap
    )


def plan_for(project: Project, *, refine: bool = True, runners_up: int = 0) -> Plan:
    """The project's plan, by whichever way it is set up to have one."""
    return plan_of(project, design_for(case_of(project), refine=refine, runners_up=runners_up))


def given_plan(project: Project) -> Plan:
    return plan_of(project, given_design(case_of(project)))


def plan(
    project: Project, *, refine: bool = True, progress: reporting.Callback | None = None
) -> Plan:
    """The project's plan: the least ΔV that meets its goals and its targets together.

    The burns are its open maneuvers; or with none, they are chosen from its opportunities.
    ``refine`` and ``progress`` are as for `solve`, but a plan for goals is always refined.
    """
    with reporting.watch(progress):
        return plan_for(project, refine=refine)


def solve(
    project: Project, *, refine: bool = True, progress: reporting.Callback | None = None
) -> Plan:
    """Size the project's open maneuvers so that it meets its targets and goals, for the least ΔV.

    With ``refine=False``, the answer is the mean-period estimate, and nothing is propagated but the
    reference. ``progress(fraction, text)`` is called along the way, and may raise to cancel.
    Once a campaign is under way, the plan that was delivered is corrected, as `replan` does.
    """
    with reporting.watch(progress):
        return plan_of(project, open_design(case_of(project), refine=refine))


def choose_sequence(
    project: Project, *, refine: bool = True, progress: reporting.Callback | None = None
) -> OsmSequence:
    """Choose among the project's opportunities, and size the OSMs, for the least ΔV.

    The project's given maneuvers are flown as they stand; its open ones are left out. Once a
    campaign is under way, the promised dates are held for as long as they serve.
    """
    with reporting.watch(progress):
        if case_of(project).goals:
            design = solve_goals(case_of(project), on_opportunities=True)
            return OsmSequence(plan_of(project, design), (), (), (), None)
        design = solve_sequence(case_of(project), refine=refine, runners_up=USUAL_RUNNERS_UP)
    sequence = sequence_of(plan_of(project, design))
    assert sequence
    return sequence
