"""The campaign on one line: opportunities, cutoffs, burns that can be dragged, and targets."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import count, product

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QToolTip, QWidget

from dynamics.errors import InputError
from dynamics.time.dates import month_name
from dynamics.time.epoch import DAY_S, Epoch, calendar_seconds, epoch_on_axis
from gui.glossary import tooltip
from gui.plots.date_ticks import date_ticks
from gui.shell.context import Context
from gui.theme import Colour
from mnvr.campaign.adopting import pinned
from mnvr.design.rules import Rules
from mnvr.project.ledger import line_ids
from mnvr.project.model import error_at, ledger_of
from mnvr.scenario.scenario import starting_date

_MARGIN, _AXIS_Y, _GRIP = 36, 70, 11
# While dragging, the project is edited no more often than this.
_DRAG_MS = 30
_HELP = (
    "Drag a burn, or click it and use the arrow keys; double-click it for its sheet. The bar "
    "before it starts at its cutoff."
)
# The marks that have a label, and their colours.
_NAMED: dict[str, Colour] = {
    "burn": 0,
    "flown": "muted",
    "cleanup": 3,
    "target": 1,
    "today": "text",
}
_CORNERS = {
    "target": [(0, 8), (-7, 0), (0, -8), (7, 0)],
    "today": [(-2, -14), (2, -14), (2, 9), (-2, 9)],
}
_gestures = count()


@dataclass(frozen=True)
class Mark:
    """``kind`` is burn, flown, cleanup, target, today, opportunity or barred."""

    kind: str
    name: str
    epoch: Epoch
    detail: str = ""
    # A burn's place among the project's maneuvers; None if a sequence chose it.
    index: int | None = None
    # A burn stands at the date after which it waits for its place, and is labelled with this.
    ignition: Epoch | None = None


def _signed(dv_rtn_m_s: tuple[float, float, float]) -> str:
    """Along the track; a burn that is mostly across it has no such sign."""
    size_m_s = math.hypot(*dv_rtn_m_s)
    if abs(dv_rtn_m_s[1]) < 0.9 * size_m_s:
        return f"{size_m_s:.3f} m/s across"
    return f"{math.copysign(size_m_s, dv_rtn_m_s[1]):+.3f} m/s".replace("-", "\u2212")


# These two are cached, as a drag repaints often and time scales are slow to convert.
@lru_cache(maxsize=256)
def _day(epoch: Epoch, scale: str) -> str:
    iso = epoch.iso(scale, 0)
    return f"{int(iso[8:10])} {month_name(int(iso[5:7]))}"


@lru_cache(maxsize=4)
def _ticks(start: Epoch, span_s: float, scale: str, width: int) -> list[tuple[Epoch, str]]:
    first_s = float(calendar_seconds(start, 0.0, scale))
    ticks = date_ticks(first_s, first_s + span_s, width / 90)
    return [(start + (tick_s - first_s), text) for tick_s, text in ticks.items()]


class Timeline(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.marks: list[Mark] = []
        self._start = self._today = starting_date(context.document.project)
        self._span_s = DAY_S
        self._chosen: Mark | None = None
        self._grabbed_x: float | None = None
        self._days, self._gesture = 0, -1
        self._throttle = QTimer(self, singleShot=True, interval=_DRAG_MS)
        self._throttle.timeout.connect(self._move)
        self._moved_days = 0
        # While the orbit view is on show, a click sets its time.
        self.has_cursor = False
        context.cursor_moved.connect(self.update)
        self.setFixedHeight(100)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Timeline")
        context.study.changed.connect(self.refresh)
        context.restyled.connect(self.update)

    def refresh(self) -> None:
        project, study = self._context.document.project, self._context.study
        start = starting_date(project)
        solved, ledger = study.solved, ledger_of(project)
        # While a new plan is on its way, the old sizes keep the labels from flickering.
        burns = solved.plan.burns if solved and (study.is_current or not study.error) else ()
        sizes = {b.id: _signed(b.dv_rtn_m_s) for b in burns}
        # A maneuver that has no id yet gets another when it is moved.
        named = {b.name: sizes[b.id] for b in burns}
        ignitions = {b.name: b.ignition for b in burns if study.is_current}
        marks = [Mark("target", target.name, target.epoch) for target in project.targets]
        goal_ends = [goal.span[1] for goal in project.goals]
        marks += [Mark("target", goal.name, goal.span[1]) for goal in project.goals]
        ids = line_ids(project.maneuvers)
        for index, (m, key) in enumerate(zip(project.maneuvers, ids, strict=True)):
            is_missed = ledger.status_of(key, None) == "missed"
            detail = "missed" if is_missed else sizes.get(key, named.get(m.name, ""))
            detail = _signed(m.dv_rtn_m_s) if m.flown and m.dv_rtn_m_s else detail
            marks.append(
                Mark("flown" if m.flown or is_missed else "burn", m.name, m.after, detail, index)
            )
        if study.is_current and solved:
            osms = (
                {s.name: s.opportunity for s in solved.sequence.stages} if solved.sequence else {}
            )
            marks += [
                Mark(
                    "burn" if b.name in osms else "cleanup",
                    b.name,
                    osms.get(b.name, b.ignition),
                    sizes[b.id],
                )
                for b in solved.plan.burns
                if b.solved and b.id not in ids
            ]
            marks += [Mark("cleanup", b.name, b.ignition, "reserved") for b in solved.reserved]
        named_s = {(mark.name, mark.detail) for mark in marks}
        missed = (r.burn for r in ledger.records.values() if r.state == "missed")
        marks += [
            Mark("flown", b.name, b.ignition, "missed")
            for b in missed
            if (b.name, "missed") not in named_s
        ]
        self._today = max(start, ledger.date or start)
        marks += [Mark("today", "Today", self._today)] * bool(marks)
        try:
            # Without the orbit's period, which the window cannot wait for.
            events, error = [target.epoch for target in project.targets], partial(error_at, project)
            rules = Rules.of(project.sequence, events, start, self._today, 0.0, error, goal_ends)
            offered = rules.opportunities("time")
        except InputError:  # The panel says so.
            offered = []
        marks += [
            Mark("barred" if o.barred_by else "opportunity", o.barred_by or "Opportunity", o.epoch)
            for o in offered
        ]
        dated = (
            replace(m, ignition=ignitions.get(m.name)) if m.kind == "burn" else m for m in marks
        )
        self.marks = sorted(dated, key=lambda mark: mark.epoch)
        if self._grabbed_x is None:
            epochs = [start, start + 10 * DAY_S, *(mark.epoch for mark in marks)]
            self._start, self._span_s = min(epochs), max(epochs) - min(epochs)
        self.setVisible(bool(marks))
        self.update()

    def x_of(self, epoch: Epoch) -> float:
        return _MARGIN + (self.width() - 2 * _MARGIN) * (epoch - self._start) / self._span_s

    def _mark_at(self, x: float, kinds: Container[str]) -> Mark | None:
        near = [m for m in self.marks if m.kind in kinds and abs(self.x_of(m.epoch) - x) < _GRIP]
        return min(near, key=lambda mark: abs(self.x_of(mark.epoch) - x), default=None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._chosen = self._mark_at(event.position().x(), ("burn",))
        if self._chosen and event.button() == Qt.MouseButton.LeftButton:
            self._grabbed_x = event.position().x()
            self._gesture = next(_gestures)
            self._days = self._moved_days = 0
        elif self.has_cursor:
            self._point_at(event.position().x())
        self.update()

    def _point_at(self, x: float) -> None:
        share = min(max((x - _MARGIN) / (self.width() - 2 * _MARGIN), 0.0), 1.0)
        target = self._mark_at(x, ("target",))
        self._context.move_cursor(target.epoch if target else self._start + share * self._span_s)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if mark := self._mark_at(event.position().x(), ("burn", "flown", "cleanup")):
            self._context.burn_chosen.emit(mark.name)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        if self._grabbed_x is None:
            if self.has_cursor and event.buttons():
                self._point_at(x)
            over = self._mark_at(x, ("burn",))
            self.setCursor(Qt.CursorShape.SizeHorCursor if over else Qt.CursorShape.ArrowCursor)
            return
        # Whole days, so that the burn keeps its time of day.
        x = min(max(x, _MARGIN), self.width() - _MARGIN)
        self._days = round(
            (x - self._grabbed_x) / (self.width() - 2 * _MARGIN) * self._span_s / DAY_S
        )
        if not self._throttle.isActive():
            self._move()

    def mouseReleaseEvent(self, _: QMouseEvent) -> None:
        self._move()
        self._grabbed_x = None
        self.refresh()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}.get(Qt.Key(event.key()))
        burns = [mark for mark in self.marks if mark.kind == "burn"]
        if not step or not burns:
            super().keyPressEvent(event)
            return
        self._chosen = next(
            (b for b in burns if self._chosen and b.name == self._chosen.name), burns[0]
        )
        self._days, self._moved_days, self._gesture = step, 0, -1
        self._move()

    def _move(self) -> None:
        mark, document, plan = self._chosen, self._context.document, self._context.study.plan
        if mark is None or self._days == self._moved_days:
            return
        project, index = document.project, mark.index
        if index is None:
            if plan is None:
                return
            project = pinned(plan)
            index = max(
                i for i, maneuver in enumerate(project.maneuvers) if maneuver.name == mark.name
            )
            self._chosen = Mark(mark.kind, mark.name, mark.epoch, mark.detail, index)
        seconds = float(calendar_seconds(mark.epoch, 0.0, "UTC")) + self._days * DAY_S
        seconds += DAY_S * max(np.ceil((self._today - mark.epoch) / DAY_S - self._days), 0)
        changes = {
            f"maneuvers.{index}.after": epoch_on_axis(seconds, "UTC"),
            "design.orbit_counts": None,
        }
        self._moved_days = self._days
        self._throttle.start()
        document.replace(f"Move {mark.name}", project.edited(changes), self._gesture)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            x, lines = event.pos().x(), [_HELP]
            named = self._mark_at(x, _NAMED)
            if mark := named or self._mark_at(x, ("opportunity", "barred")):
                when = mark.ignition or mark.epoch
                lines = [mark.name, when.format(self._context.scale, 0), mark.detail]
            else:
                for span in self._context.document.project.sequence.blackouts:
                    if self.x_of(span.start) <= x <= self.x_of(span.end):
                        lines = [
                            "Blackout",
                            *(e.format(self._context.scale, 0) for e in (span.start, span.end)),
                        ]
            QToolTip.showText(event.globalPos(), tooltip("", *lines), self)
            return True
        return super().event(event)

    def paintEvent(self, _: object) -> None:
        theme, project = self._context.theme, self._context.document.project
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), theme.colour("surface"))
            painter.fillRect(0, 0, self.width(), 1, theme.colour("line"))
            for blackout in project.sequence.blackouts:
                self._bar(painter, blackout.start, blackout.end, 16, "bad", 45)
            self._paint_axis(painter)
            for mark in self.marks:
                x = self.x_of(mark.epoch)
                if mark.kind == "burn":
                    cutoff = mark.epoch - project.uncertainty.cutoff_days * DAY_S
                    self._bar(painter, cutoff, mark.epoch, 6, 0, 90)
                elif mark.kind not in _NAMED:
                    painter.setPen(
                        QPen(theme.colour(2 if mark.kind == "opportunity" else "line"), 2)
                    )
                    painter.drawLine(QPointF(x, _AXIS_Y - 4), QPointF(x, _AXIS_Y + 4))
            self._paint_named(painter)
            if self.has_cursor and (cursor := self._context.cursor):
                x = self.x_of(cursor)
                painter.setPen(QPen(theme.colour("accent"), 2))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawEllipse(QPointF(x, _AXIS_Y), 10, 10)

    def _bar(
        self, painter: QPainter, start: Epoch, stop: Epoch, height: int, colour: Colour, alpha: int
    ) -> None:
        area = QRectF(
            QPointF(self.x_of(start), _AXIS_Y - height / 2),
            QPointF(self.x_of(stop), _AXIS_Y + height / 2),
        )
        painter.fillRect(area, self._context.theme.colour(colour, alpha))

    def _paint_axis(self, painter: QPainter) -> None:
        theme, scale = self._context.theme, self._context.scale
        painter.setPen(theme.colour("muted"))
        painter.drawLine(_MARGIN, _AXIS_Y, self.width() - _MARGIN, _AXIS_Y)
        for epoch, text in _ticks(self._start, self._span_s, scale, self.width()):
            x = self.x_of(epoch)
            painter.drawLine(QPointF(x, _AXIS_Y), QPointF(x, _AXIS_Y + 9))
            painter.drawText(
                QRectF(x - 50, _AXIS_Y + 10, 100, 18), Qt.AlignmentFlag.AlignCenter, text
            )

    def labels(self) -> list[tuple[Mark, str, QRectF]]:
        """On three rows, what is ahead first. With no room, a name alone; or only its tooltip."""
        placed: list[tuple[Mark, str, QRectF]] = []
        order = "today", "target", "burn", "cleanup", "flown"
        measure = self.fontMetrics()
        for mark in sorted(
            (m for m in self.marks if m.kind in order), key=lambda m: order.index(m.kind)
        ):
            name = measure.elidedText(" ".join(mark.name.split()), Qt.TextElideMode.ElideRight, 160)
            day = _day(mark.ignition or mark.epoch, self._context.scale)
            whole = f"{name}  {day}  {mark.detail}".rstrip()
            for text, level in product((whole, name), range(3)):
                width = measure.horizontalAdvance(text) + 12
                left = min(max(self.x_of(mark.epoch) - width / 2, 2), self.width() - width - 2)
                area = QRectF(left, _AXIS_Y - 33 - 17 * level, width, 16)
                if not any(area.intersects(other) for _, _, other in placed):
                    placed.append((mark, text, area))
                    break
        return placed

    def _paint_named(self, painter: QPainter) -> None:
        theme, labels = self._context.theme, self.labels()
        for mark, _, area in labels:
            x = self.x_of(mark.epoch)
            painter.setPen(QPen(theme.colour(_NAMED[mark.kind], 110), 1))
            painter.drawLine(QPointF(x, area.bottom()), QPointF(x, _AXIS_Y))
        for mark, text, area in labels:
            painter.fillRect(area, theme.colour("surface"))
            painter.setPen(theme.colour("muted" if mark.kind == "flown" else "text"))
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, text)
        for mark in (mark for mark in self.marks if mark.kind in _NAMED):
            x = self.x_of(mark.epoch)
            chosen = (
                self.hasFocus()
                and self._chosen
                and mark.kind == "burn"
                and mark.name == self._chosen.name
            )
            painter.setPen(QPen(theme.colour("text" if chosen else "surface"), 1.5))
            colour = theme.colour("bad" if mark.detail == "missed" else _NAMED[mark.kind])
            painter.setBrush(colour)
            if mark.detail == "reserved":
                painter.setPen(QPen(colour, 1.5))
                painter.setBrush(theme.colour("surface"))
            corners = _CORNERS.get(mark.kind, [(0, 0), (-8, -15), (8, -15)])
            painter.drawPolygon(QPolygonF([QPointF(x + dx, _AXIS_Y + dy) for dx, dy in corners]))
