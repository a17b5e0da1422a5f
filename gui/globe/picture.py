"""The widget that shows a snapshot: a globe that turns under the mouse, or a map to click."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QWheelEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from gui.globe.drawing import Viewpoint, draw_globe_and_sky, draw_map, map_area
from mnvr.campaign.studies.scene import Snapshot
from mnvr.files.writing import write_file

# While it turns, the relief has no more pixels across than this.
_MOVING_PIXELS = 480


class Picture(QWidget):
    # The latitude and the east longitude of a click on the map.
    placed = Signal(float, float)

    def __init__(self) -> None:
        super().__init__()
        self.snapshot: Snapshot | None = None
        self.is_map, self.is_moving, self.scale = False, False, "UTC"
        # None follows the orbiter.
        self.viewpoint: Viewpoint | None = None
        self._grabbed: QPointF | None = None
        self.setMinimumSize(320, 240)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("Orbit view")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.setCursor(Qt.CursorShape.CrossCursor if self.is_map else Qt.CursorShape.OpenHandCursor)
        self.update()

    @property
    def _view(self) -> Viewpoint:
        assert self.snapshot
        return self.viewpoint or Viewpoint.over(self.snapshot)

    def _draw(self, painter: QPainter, area: QRectF, detail: float) -> None:
        if self.snapshot and self.is_map:
            draw_map(painter, area, self.snapshot, self.scale, detail)
        elif self.snapshot:
            draw_globe_and_sky(painter, area, self.snapshot, self._view, self.scale, detail)

    def paintEvent(self, _: object) -> None:
        detail = self.devicePixelRatioF()
        if self.is_moving and self.snapshot:
            detail = min(detail, _MOVING_PIXELS / (self.height() * self._view.zoom))
        with QPainter(self) as painter:
            self._draw(painter, QRectF(self.rect()), detail)

    def save(self, path: Path) -> None:
        """As a PNG of 16 by 9, for a slide."""
        image = QImage(2560, 1440, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(2.5)
        with QPainter(image) as painter:
            self._draw(painter, QRectF(0, 0, 1024, 576), 2.5)

        def store(file: Path) -> None:
            if not image.save(str(file)):
                raise OSError("the image could not be stored")

        write_file(path, store, replace=True)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        sheet, at = map_area(QRectF(self.rect())), event.position()
        if event.button() != Qt.MouseButton.LeftButton or not self.snapshot:
            return
        if not self.is_map:
            self._grabbed, self.is_moving = at, True
        elif sheet.contains(at):
            at -= sheet.topLeft()
            self.placed.emit(90 - 180 * at.y() / sheet.height(), 360 * at.x() / sheet.width())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grabbed is not None:
            view, moved = self._view, event.position() - self._grabbed
            degrees = 135 / (self.height() * view.zoom)
            latitude_deg = min(max(view.latitude_deg + degrees * moved.y(), -90.0), 90.0)
            longitude_deg = view.longitude_deg - degrees * moved.x()
            self.viewpoint = Viewpoint(latitude_deg, longitude_deg, view.zoom)
            self._grabbed = event.position()
            self.update()

    def mouseReleaseEvent(self, _: QMouseEvent) -> None:
        self._grabbed, self.is_moving = None, False
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.snapshot and not self.is_map:
            zoom = self._view.zoom * 1.15 ** (event.angleDelta().y() / 120)
            self.viewpoint = replace(self._view, zoom=min(max(zoom, 0.25), 4.0))
            self.update()
