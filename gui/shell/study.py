"""The open project's plan: estimated at once after each edit, and refined in the background."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from dynamics.errors import CancelledError, InputError
from gui.shell.document import Document
from gui.shell.jobs import QUICK, Jobs
from mnvr.campaign.kept_plans import Record
from mnvr.campaign.plan import USUAL_RUNNERS_UP, OsmSequence, Plan, plan_for, sequence_of
from mnvr.campaign.review.findings import Review
from mnvr.campaign.review.reviewing import review
from mnvr.campaign.status import review_as_it_stands
from mnvr.design.plan import Burn
from mnvr.present.words import listed
from mnvr.project.inputs import file_stamps, same_inputs
from mnvr.project.model import Project

# Refinement waits this long after an edit, in case another follows.
_SETTLE_MS = 350
_WATCH_MS = 1000
FILE_CHANGED = "a file that the project names has changed since it was solved. Press Solve."


class State(Enum):
    NONE = "no plan"
    STALE = "out of date"
    ESTIMATED = "estimated"
    REFINED = "refined"


@dataclass(frozen=True)
class Solved:
    plan: Plan
    sequence: OsmSequence | None
    # Only a refined plan has a record for the project to keep, and a review.
    record: Record | None
    # Found here, off the window's thread.
    reserved: tuple[Burn, ...]
    review: Review | None = None
    # With the checks of what has been delivered, which an export would settle.
    campaign_review: Review | None = None


def solved(project: Project, refine: bool) -> Solved:
    plan = plan_for(project, refine=refine, runners_up=USUAL_RUNNERS_UP)
    sequence = sequence_of(plan)
    if not (refine or plan.refined):
        return Solved(plan, sequence, None, plan.reserved)
    return Solved(
        plan, sequence, Record.of(plan), plan.reserved, review(plan), review_as_it_stands(plan)
    )


class Study(QObject):
    changed = Signal()
    # Every field is to show the project's value again.
    typing_dropped = Signal()

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._document, self._jobs = document, jobs
        self._inputs: Project | None = None
        # Counts the times that the inputs have changed.
        self.revision = 0
        self.solved: Solved | None = None
        self._state = State.NONE
        self._error: BaseException | None = None
        self._refused: dict[QObject, Sequence[str]] = {}
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._refine)
        document.opened.connect(self._forget)
        document.changed.connect(self._follow)
        document.touched.connect(self._follow_files)
        self._stamps: Hashable = ()
        self._watch = QTimer(self, interval=_WATCH_MS)
        self._watch.timeout.connect(self.check_files)
        self._watch.start()

    def set_refused(self, editor: QObject, labels: Sequence[str]) -> None:
        """The fields of this editor that show something other than the project's value."""
        if labels != self._refused.get(editor, []):
            self._refused[editor] = labels
            self.changed.emit()

    @property
    def refused_entries(self) -> str:
        names = [f"“{label}”" for labels in self._refused.values() for label in labels]
        return listed(names) if names else ""

    @property
    def refusal(self) -> InputError | None:
        if not self.refused_entries:
            return None
        return InputError(
            f"the entry for {self.refused_entries} was not accepted, so the results are out of "
            "date. "
            "Correct it, or undo it."
        )

    @property
    def state(self) -> State:
        return State.STALE if self.refusal else self._state

    @property
    def error(self) -> BaseException | None:
        return self.refusal or self._error

    @property
    def is_current(self) -> bool:
        return self.state in (State.ESTIMATED, State.REFINED)

    @property
    def is_settled(self) -> bool:
        return (
            not self._settle.isActive() and not {"estimate", "refine"} & self._jobs.running.keys()
        )

    @property
    def plan(self) -> Plan | None:
        """The plan for the inputs as they are now, under the project's present name."""
        if self.solved is None or not self.is_current:
            return None
        return replace(self.solved.plan, project=self._document.project)

    @property
    def record(self) -> Record | None:
        """Of the plan for the inputs as they are now, once that is refined."""
        is_good = self.state == State.REFINED and not self._has_old_files()
        return self.solved.record if self.solved and is_good else None

    def _forget(self) -> None:
        self._inputs = self.solved = None
        self.typing_dropped.emit()

    def _follow(self) -> None:
        if self._inputs is None or not same_inputs(self._inputs, self._document.project):
            self.solve()
        else:
            self._follow_files()
            self.changed.emit()

    def _has_old_files(self) -> bool:
        return self._inputs is not None and file_stamps(self._inputs) != self._stamps

    def _follow_files(self) -> None:
        if self._has_old_files():
            self.solve()

    def check_files(self) -> None:
        """A plan is out of date once someone has changed a file that it was made from."""
        if self._state in (State.ESTIMATED, State.REFINED) and self._has_old_files():
            self._settle.stop()
            self._jobs.drop("estimate", "refine")
            self._state = State.STALE
            self.revision += 1
            self._fail(InputError(FILE_CHANGED))

    def solve(self) -> None:
        project = self._inputs = self._document.project
        self._stamps = file_stamps(project)
        self.revision += 1
        self._settle.stop()
        self._jobs.drop("estimate", "refine", "page")
        if project.targets or project.goals or project.maneuvers or project.orbit.file:
            self._jobs.submit(
                "estimate", partial(solved, project, False), self._take, self._fail, QUICK
            )
        else:
            self.solved = None
        self._state = State.STALE if self.solved else State.NONE
        self._error = None
        self.changed.emit()

    def cancel(self) -> None:
        if self._settle.isActive():
            self._settle.stop()
            self._fail(CancelledError())

    def _refine(self) -> None:
        self._jobs.submit(
            "refine", partial(solved, self._document.project, True), self._take, self._fail
        )

    def _take(self, result: Solved) -> None:
        self.solved = result
        self._state = State.REFINED if result.plan.refined else State.ESTIMATED
        if not result.plan.refined:
            self._settle.start()
        self.changed.emit()

    def _fail(self, error: BaseException) -> None:
        self._error = (
            CancelledError("Cancelled. Press Solve to go on.")
            if isinstance(error, CancelledError)
            else error
        )
        self.changed.emit()
