"""The main window."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QEventLoop, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QApplication,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QMainWindow,
    QStackedWidget,
    QTableWidget,
)

from dynamics.errors import CancelledError, InputError
from gui import theme
from gui.dialogs.asking import CANCEL, ask, beside_project, choose_new_file
from gui.dialogs.burn_sheet import BurnSheet
from gui.dialogs.exporting import ExportDialog, TrajectoryDialog
from gui.dialogs.manual import Manual
from gui.glossary import tooltip
from gui.panels.campaign import CampaignPanel
from gui.panels.catalogue import GROUPS
from gui.panels.orbit_view import OrbitViewPanel
from gui.panels.panel import Panel
from gui.panels.targets import TargetsPanel
from gui.report.contents import Contents, report_contents
from gui.report.pdf import write_pdf
from gui.shell import storage
from gui.shell.context import Context
from gui.shell.files import Files, finish_typing
from gui.shell.menus import build_menus
from gui.widgets.basics import column, row, sentence
from gui.widgets.filling import stop_filling
from gui.widgets.status import Status
from gui.widgets.timeline import Timeline
from gui.widgets.welcome import Welcome
from mnvr.campaign.importing import name_from, with_orbit_file, with_tracking_file
from mnvr.files.text import head_of
from mnvr.formats.orbit_numbers import is_orbit_numbers
from mnvr.formats.orbits import is_orbit_file
from mnvr.formats.tracking_files import is_tracking_file
from mnvr.project.model import ledger_of
from mnvr.runtime.failures import sentence_for

_LIST_WIDTH = 172


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.context = context = Context(self)
        self.set_theme(str(storage.settings().value("theme", "System")))
        self.files = Files(self, context)
        self.status = Status(context)
        self.timeline = Timeline(context)
        self.toolbar = self.addToolBar("Actions")
        self.panels = [kind(context) for kinds in GROUPS.values() for kind in kinds]
        self.panel_list = QListWidget()
        self._stack = QStackedWidget()
        self._pages = QStackedWidget()
        self._list_panels()
        work = row(self.panel_list, column(self._stack, self.timeline, spacing=0), stretch=False)
        if layout := work.layout():
            layout.setSpacing(0)
        self._pages.addWidget(Welcome(self.files))
        self._pages.addWidget(work)
        self.setCentralWidget(self._pages)
        self.setStatusBar(self.status)
        self._project_actions = build_menus(self.menuBar(), self, [p.title for p in self.panels])
        self.setAcceptDrops(True)
        context.document.opened.connect(self._opened)
        context.document.changed.connect(self._retitle)
        context.document.undo_stack.cleanChanged.connect(self._retitle)
        context.failed.connect(self.report_failure)
        context.wanted.connect(self.show_panel)
        context.burn_chosen.connect(self._show_sheet)
        self._set_open(False)
        self._retitle()
        self._restore_layout()

    def _list_panels(self) -> None:
        self.panel_list.setObjectName("panels")
        self.panel_list.setFixedWidth(_LIST_WIDTH)
        self.panel_list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for group, kinds in GROUPS.items():
            heading = QListWidgetItem(group.upper(), self.panel_list)
            font = self.font()
            font.setPointSizeF(0.85 * font.pointSizeF())
            font.setBold(True)
            heading.setFont(font)
            heading.setFlags(Qt.ItemFlag.NoItemFlags)
            for kind in kinds:
                QListWidgetItem(kind.title, self.panel_list).setToolTip(
                    tooltip(kind.title, kind.question)
                )
        for panel in self.panels:
            self._stack.addWidget(panel)
        self.panel_list.currentTextChanged.connect(self._turn_to)

    def _turn_to(self, title: str) -> None:
        stop_filling(self)
        self._stack.setCurrentWidget(self.panel(title))
        self.timeline.has_cursor = isinstance(self.panel(title), OrbitViewPanel)
        self.timeline.update()

    def panel(self, title: str) -> Panel:
        return next(panel for panel in self.panels if panel.title == title)

    def show_panel(self, title: str, view: str = "") -> None:
        self.panel_list.setCurrentItem(
            self.panel_list.findItems(title, Qt.MatchFlag.MatchExactly)[0]
        )
        if view:
            self.panel(title).show_view(view)

    def show_manual(self, place: str = "") -> None:
        """At a page, or else at the one for the panel on show."""
        manual, panel = self.findChild(Manual) or Manual(self), self._stack.currentWidget()
        assert isinstance(panel, Panel)
        section = panel.title.lower().replace("/", "").replace(" ", "-")
        manual.show()
        manual.raise_()
        is_open = self.context.document.is_open
        usual = (panel.manual or f"window.md#{section}") if is_open else "concepts.md"
        manual.go_to(place or usual)

    def _show_sheet(self, name: str) -> None:
        (self.findChild(BurnSheet) or BurnSheet(self, self.context)).show_burn(name)

    def _drop_typing(self) -> bool:
        """Whether any field showed something that the project does not hold."""
        box, study = QApplication.focusWidget(), self.context.study
        was_typing = bool(study.refusal or (isinstance(box, QLineEdit) and box.isModified()))
        while isinstance(box, QLineEdit) and box.isModified() and box.isUndoAvailable():
            box.undo()
        if box and any(
            grid.isAncestorOf(box) and box is not grid for grid in self.findChildren(QTableWidget)
        ):
            box.clearFocus()  # A cell's editor would keep its own text.
        study.typing_dropped.emit()
        return was_typing

    def undo(self) -> None:
        if not self._drop_typing():
            self.context.document.undo_stack.undo()

    def redo(self) -> None:
        self._drop_typing()
        self.context.document.undo_stack.redo()

    def _set_open(self, is_open: bool) -> None:
        self._pages.setCurrentIndex(int(is_open))
        self.toolbar.setVisible(is_open)
        for action in self._project_actions:
            action.setEnabled(is_open)

    def _opened(self) -> None:
        project = self.context.document.project
        stop_filling(self)
        wanted = {
            "Campaign": project.targets or project.goals,
            "Orbit fit": project.tracking.files or project.simulation,
            "Despin": project.despin.file or project.despin.simulation,
            "Scenario": True,
        }
        self.show_panel(next(title for title, applies in wanted.items() if applies))
        self._set_open(True)

    def _retitle(self) -> None:
        document = self.context.document
        self.setWindowTitle(
            f"{document.title.replace('[*]', '[*][*]')}[*] – mnvr"
            if document.is_open
            else "mnvr[*]"
        )
        self.setWindowModified(document.is_modified)

    def set_theme(self, name: str) -> None:
        storage.settings().setValue("theme", name)
        self.context.theme = theme.named(name)
        if QApplication.style().name() != "fusion":
            QApplication.setStyle("Fusion")
        QApplication.setPalette(theme.palette_of(self.context.theme))
        self.setStyleSheet(theme.style_sheet(self.context.theme))
        self.context.restyled.emit()

    def set_scale(self, scale: str) -> None:
        self.context.scale = scale
        self.context.restyled.emit()

    def solve(self) -> None:
        finish_typing()
        self.context.study.solve()

    def export(self) -> None:
        finish_typing()
        ExportDialog(self, self.context).open()

    def export_trajectory(self) -> None:
        finish_typing()
        TrajectoryDialog(self, self.context).open()

    def report(self) -> None:
        finish_typing()
        context, study = self.context, self.context.study
        project, fit = context.document.project, "Without"
        if study.refusal:
            self.report_failure(study.refusal)
            return
        if project.tracking.files or project.simulation:
            fit = ask(
                self, "Should the report include the orbit fit?", "", "Include", "Without", CANCEL
            )
        if fit == CANCEL:
            return
        if path := choose_new_file(
            self, "Write the report", beside_project(context, ".pdf"), {"pdf": "PDF"}
        ):
            refined = study.solved if study.record else None
            work = partial(report_contents, project, refined, context.scale, fit == "Include")
            context.jobs.submit(
                "report", work, partial(self._write_report, path), self.report_failure
            )

    def _write_report(self, path: Path, contents: Contents) -> None:
        try:
            write_pdf(contents, path, replace=True, pause=_keep_painting)
            self.context.said.emit(f"Wrote {path}.")
        except InputError as error:
            self.report_failure(error)

    def report_failure(self, error: BaseException) -> None:
        if isinstance(error, CancelledError):
            self.context.said.emit("Cancelled.")
        else:
            ask(self, sentence(sentence_for(error)), "", "OK")

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        """A project is opened; any other file is taken into the open one, by its kind."""
        path = Path(event.mimeData().urls()[0].toLocalFile())
        document = self.context.document
        event.accept()
        if path.suffix.lower() == ".mnvr" or not document.is_open:
            self.files.open(path)
        elif is_tracking_file(path):
            document.replace("Add tracking", with_tracking_file(document.project, path))
            self.show_panel("Orbit fit")
        elif is_orbit_numbers(head_of(path)):
            document.edit("Trend a file", {"trends.file": name_from(document.project, path)})
            self.show_panel("Trends")
        elif ledger_of(document.project).deliveries:
            self.show_panel(CampaignPanel.title)
            if isinstance(campaign := self.panel(CampaignPanel.title), CampaignPanel):
                (campaign.take_orbit if is_orbit_file(path) else campaign.take_targets)(path)
        elif is_orbit_file(path):
            document.replace("Take the orbit from a file", with_orbit_file(document.project, path))
            self.show_panel("Scenario")
        else:
            self.show_panel(TargetsPanel.title)
            if isinstance(panel := self.panel(TargetsPanel.title), TargetsPanel):
                panel.table.import_file(path)

    def _restore_layout(self) -> None:
        saved = storage.settings().value("geometry")
        if not (isinstance(saved, QByteArray) and self.restoreGeometry(saved)):
            self.resize(self.screen().availableSize().boundedTo(QSize(1600, 950)))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_leave():
            event.ignore()
            return
        storage.settings().setValue("geometry", self.saveGeometry())
        self.context.study.cancel()
        self.context.jobs.close()
        self.files.recovery.close()


def _keep_painting() -> None:
    QApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
