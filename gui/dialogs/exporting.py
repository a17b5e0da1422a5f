"""The dialogs that export a plan's maneuver files, and a trajectory by itself."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QDialog, QFileDialog, QLineEdit, QVBoxLayout, QWidget

from dynamics.errors import InputError
from gui.dialogs.asking import CANCEL, ask, beside_project, choose_new_file
from gui.glossary import tooltip
from gui.shell.context import Context
from gui.shell.study import FILE_CHANGED, State
from gui.widgets.basics import Label, button, column, row, sentence
from gui.widgets.fields import Field
from gui.widgets.forms import Options
from gui.wording import plain_words
from mnvr.campaign.kept_plans import Handed, Record, handed
from mnvr.campaign.plan import Plan
from mnvr.campaign.review.reviewing import review
from mnvr.files.text import read_typed_number
from mnvr.files.writing import FilesExistError
from mnvr.formats.trajectories import TRAJECTORY_FORMATS
from mnvr.present.exporting import can_be_written, write_plan
from mnvr.present.plans import plan_headline
from mnvr.present.review import verdict
from mnvr.project.inputs import inputs_digest
from mnvr.project.saving import refuse_past
from mnvr.runtime.failures import sentence_for
from mnvr.scenario.ephemeris import propagate

_STEP = Field("step_s", "Seconds between rows"), 60.0, read_typed_number


class _NoGoError(InputError):
    """The plan fails its review, and no reason was given for delivering it."""


class _Dialog(QDialog):
    """Stays open while it writes, so that a failure is shown where it can be mended."""

    def __init__(
        self, parent: QWidget, context: Context, title: str, go: Callable[[], None]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(560)
        self._context = context
        self.verdict = Label(wrap=True)
        self.go = button("Export", go, primary=True)
        self.go.setDefault(True)
        self.finished.connect(lambda: context.jobs.drop("export"))
        self.finished.connect(self.deleteLater)

    def lay_out(self, *widgets: QWidget) -> None:
        layout = QVBoxLayout(self)
        layout.setContentsMargins(18, 16, 18, 14)
        layout.setSpacing(8)
        for widget in (*widgets, self.verdict, row(self.go, button(CANCEL, self.reject))):
            layout.addWidget(widget)

    def write(self, work: Callable[[], str]) -> None:
        self.verdict.say("Writing…", "muted")
        self._context.jobs.submit("export", work, self._written, self.refused)

    def _written(self, message: str) -> None:
        self._context.said.emit(message)
        self.accept()

    def refused(self, error: BaseException) -> None:
        self.verdict.say(sentence(sentence_for(error)), "bad")


class ExportDialog(_Dialog):
    """Exports the study's plan, and only while that is up to date; or another plan, given to it."""

    def __init__(self, parent: QWidget, context: Context, plan: Plan | None = None) -> None:
        super().__init__(parent, context, "Export the maneuver files", self._export)
        self._given = plan
        self._delivering: tuple[Record, Handed] | None = None
        self.accepted.connect(self._keep_delivered)
        self.answer = Label(role="answer", wrap=True)
        self.folder = QLineEdit(
            str(beside_project(context, "-maintenance" if plan else "-delivery"))
        )
        self.kinds = {
            kind: QCheckBox(f"{name} (.{kind})") for kind, name in TRAJECTORY_FORMATS.items()
        }
        for box in self.kinds.values():
            box.setToolTip(tooltip(box.text()))
        self.options = Options("", _STEP)
        self.options.changed.connect(self._follow)
        self.estimate = QCheckBox("Export the estimate as it is, marked as one")
        self.estimate.toggled.connect(self._follow)
        self.reason = QLineEdit(placeholderText="Who accepts it, and why. The log keeps this.")
        self.reason.setObjectName("waiver")
        self.reason.textChanged.connect(self._follow)
        self._waiving = column(Label("Reason for delivering a no-go plan", "heading"), self.reason)
        self._is_no_go = False
        always = "An OPM in KVN and XML, a GMAT thrust history, a CSV, and a page for each burn."
        self.lay_out(
            self.answer,
            Label(always, "muted", wrap=True),
            Label("Folder", "heading"),
            row(self.folder, button("Choose…", self._choose), stretch=False),
            Label("Also the trajectory, as", "heading"),
            *self.kinds.values(),
            self.options,
            self.estimate,
            self._waiving,
        )
        context.study.changed.connect(self._follow)
        self._follow()

    def _keep_delivered(self) -> None:
        """Replanning must start from the burns that were handed over."""
        if self._delivering:
            self._context.document.note_delivery(*self._delivering)

    def _choose(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Export to", self.folder.text()):
            self.folder.setText(name)

    def _follow(self) -> None:
        study = self._context.study
        plan = self._given or study.plan
        reviewed = study.solved.review if study.solved and plan and not self._given else None
        lead = f"{verdict(reviewed)} " if reviewed else ""
        self.answer.say(
            plain_words(lead) + plan_headline(plan)
            if plan
            else "There is no plan for the inputs as they are now."
        )
        is_no_go = self._is_no_go or bool(reviewed and not reviewed.go)
        is_fit = bool(plan and can_be_written(plan, "any reason"))
        self._waiving.setVisible(is_no_go and is_fit)
        is_cleared = not is_no_go or bool(self.reason.text().strip())
        is_cleared &= not (study.refusal or self.options.refused)
        self.estimate.setVisible(bool(plan and not plan.refined))
        self.go.setEnabled(
            is_cleared and is_fit and bool(plan and (plan.refined or self.estimate.isChecked()))
        )
        if study.refusal:
            self.refused(study.refusal)
        elif plan and plan.refined:
            self.verdict.say(
                "" if is_fit else "A plan that misses a target is not exported.", "bad"
            )
        elif study.error:
            self.refused(study.error)
        elif not study.is_settled:
            self.verdict.say("Waiting for the refined plan…", "warning")
        else:
            self.verdict.say(
                "Add targets and maneuvers first."
                if study.state == State.NONE
                else "Press Solve to refine it.",
                "warning",
            )

    def _export(self, replace: bool = False) -> None:
        study = self._context.study
        study.check_files()
        if (document := self._context.document).changed_on_disk():
            cause = f"{document.title} was changed by someone else since it was opened."
            self.refused(InputError(f"{cause} Open it again, or save yours, before you export."))
            return
        plan = self._given or study.plan
        record = None if self._given else study.record
        digest = record.plan.inputs if record else None
        folder = Path(self.folder.text().strip() or ".").expanduser()
        kinds = [kind for kind, box in self.kinds.items() if box.isChecked()]
        step_s, waiver = self.options.values["step_s"], self.reason.text().strip()

        def work(plan: Plan) -> str:
            refuse_past(plan.project)
            if not ((reviewed := review(plan)).go or waiver):
                raise _NoGoError(verdict(reviewed))
            delivered = record or Record.of(plan)  # An estimate has no record yet.
            if digest and digest != inputs_digest(plan.project):
                raise InputError(FILE_CHANGED)
            written = write_plan(plan, folder, kinds, step_s, replace, waiver, delivered)
            self._delivering = delivered, handed(written, reviewed, None if reviewed.go else waiver)
            return f"Wrote {len(written)} files to {folder}."

        if plan:
            self.write(partial(work, plan))

    def refused(self, error: BaseException) -> None:
        if isinstance(error, _NoGoError):  # An estimate, or maintenance, is reviewed only now.
            self._is_no_go = True
            self._follow()
            super().refused(error)
        elif not isinstance(error, FilesExistError):
            super().refused(error)
        elif (
            ask(self, str(error), "Replace that export as a whole?", "Replace", CANCEL) == "Replace"
        ):
            self._export(replace=True)
        else:
            self._follow()


class TrajectoryDialog(_Dialog):
    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context, "Export a trajectory", self._export)
        self.options = Options(
            "", (Field("days", "Days; negative for backwards"), 10.0, read_typed_number), _STEP
        )
        self.lay_out(
            Label("The orbit from its epoch, with the maneuvers whose size is given.", wrap=True),
            self.options,
        )

    def _export(self) -> None:
        if refusal := self._context.study.refusal or (
            self.options.refused and InputError("correct the entry above.")
        ):
            self.refused(refusal)
            return
        path = choose_new_file(
            self, "Export a trajectory", beside_project(self._context, ""), TRAJECTORY_FORMATS
        )
        project = self._context.document.project
        values = dict(self.options.values)

        def work(path: Path) -> str:
            propagate(project, values["days"]).write(path, values["step_s"], replace=True)
            return f"Wrote {path}."

        if path:
            self.write(partial(work, path))
