"""A snapshot drawn as a globe or as a map, on any painter: the window's, an image's or a PDF's."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPainterPath, QPen, QPolygonF, QRadialGradient

from dynamics.arrays import Array, norm, unit
from gui.globe.surface import globe_image, map_image
from mnvr.campaign.studies.scene import Snapshot
from mnvr.files.text import one_line

SPACE, INK, FAINT = QColor("#0B0F17"), QColor("#F2F5F9"), QColor("#9BA4B2")
COLOURS = {
    "orbiter": QColor("#56B4E9"),
    "track": QColor("#FFFFFF"),
    "site": QColor("#F0E442"),
    "burn": QColor("#DE93BE"),
    "lander": QColor("#2FC39B"),
    "neighbour": QColor("#A9B6FF"),
}
_SHAPES = {
    "site": [(0, -7), (6, 0), (0, 7), (-6, 0)],
    "burn": [(0, 5), (-6, -6), (6, -6)],
    "lander": [(0, -6), (6, 5), (-6, 5)],
}
_CAPTION = 46


def faded(colour: QColor, alpha: int) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), alpha)


def angles_deg(place: Array) -> tuple[float, float]:
    """Planetocentric latitude, and east longitude."""
    x, y, z = unit(place)
    return math.degrees(math.asin(z)), math.degrees(math.atan2(y, x)) % 360


@dataclass(frozen=True)
class Viewpoint:
    latitude_deg: float
    longitude_deg: float
    zoom: float = 1.0

    @staticmethod
    def over(snapshot: Snapshot) -> "Viewpoint":
        """A little to one side of the orbiter, so that its orbit opens into an ellipse."""
        latitude_deg, longitude_deg = angles_deg(snapshot.orbiter_km)
        is_east = np.cross(snapshot.sun, snapshot.orbiter_km)[2] > 0
        # Towards the terminator, which gives the globe its shape.
        side = 1 if is_east == (snapshot.sun @ snapshot.orbiter_km > 0) else -1
        return Viewpoint(0.6 * latitude_deg + 12, longitude_deg + 18 * side)

    @property
    def axes(self) -> Array:
        latitude, longitude = np.radians([self.latitude_deg, self.longitude_deg])
        right = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
        near = np.cos(latitude) * np.cross(right, [0, 0, 1]) + [0, 0, np.sin(latitude)]
        return np.array([right, np.cross(near, right), near])


def lettering(painter: QPainter, pixels: int, *, bold: bool = False) -> None:
    font = QFont(painter.font())
    font.setPixelSize(pixels)
    font.setBold(bold)
    painter.setFont(font)


def line(painter: QPainter, points: Array, colour: QColor, width: float) -> None:
    """Broken wherever a point is NaN."""
    painter.setPen(QPen(colour, width, c=Qt.PenCapStyle.RoundCap))
    known = np.flatnonzero(np.isfinite(points[:, 0]))
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        painter.drawPolyline(QPolygonF([QPointF(x, y) for x, y in points[run].tolist()]))


class _Marks:
    """Each with its name on the first side that is free; with none, it goes unnamed."""

    def __init__(self, painter: QPainter, area: QRectF) -> None:
        self._painter, self._area, self._taken = painter, area, list[QRectF]()

    def draw(self, marks: list[tuple[str, str, Array]]) -> None:
        painter, shown = self._painter, [m for m in marks if np.isfinite(m[2][0])]
        for kind, _, (x, y) in reversed(shown):
            painter.setPen(QPen(SPACE if kind in _SHAPES else INK, 1.5))
            painter.setBrush(COLOURS[kind])
            if kind in _SHAPES:
                painter.drawPolygon(QPolygonF([QPointF(x + a, y + b) for a, b in _SHAPES[kind]]))
            else:
                painter.drawEllipse(QPointF(x, y), 5.5, 5.5)
            self._taken.append(QRectF(x - 6, y - 6, 12, 12))
        lettering(painter, 12, bold=True)
        for kind, name, (x, y) in shown:
            text = painter.fontMetrics().elidedText(
                one_line(name), Qt.TextElideMode.ElideRight, 170
            )
            width = painter.fontMetrics().horizontalAdvance(text) + 10
            places = (
                QRectF(x + a, y + b, width, 18) for b in (-9, -28, 10) for a in (10, -10 - width)
            )
            free = (
                p
                for p in places
                if self._area.contains(p) and not any(map(p.intersects, self._taken))
            )
            if place := next(free, None):
                self._taken.append(place)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(faded(SPACE, 175))
                painter.drawRoundedRect(place, 4, 4)
                painter.setPen(COLOURS[kind])
                painter.drawText(place, Qt.AlignmentFlag.AlignCenter, text)


def _caption(painter: QPainter, area: QRectF, snapshot: Snapshot, scale: str) -> None:
    latitude_deg, longitude_deg = angles_deg(snapshot.orbiter_km)
    place = f"{abs(latitude_deg):.1f}° {'NS'[latitude_deg < 0]}, {longitude_deg:.1f}° E"
    lines = (
        (f"{one_line(snapshot.name)[:40]} at {snapshot.body}", 15, INK, 22),
        (
            f"{snapshot.epoch.format(scale, 0).replace('T', ' ', 1)}  ·  {place}  ·  "
            f"{snapshot.altitude_km:,.0f} km up",
            12,
            FAINT,
            39,
        ),
    )
    for text, pixels, colour, down in lines:
        lettering(painter, pixels, bold=colour is INK)
        painter.setPen(colour)
        painter.drawText(area.topLeft() + QPointF(12, down), text)


def _graticule() -> Array:
    turn, gap = np.radians(np.arange(0, 361, 5.0)), np.full((1, 3), np.nan)
    cosine, sine = np.cos(turn), np.sin(turn)
    meridians = [
        np.column_stack([cosine * np.cos(a), cosine * np.sin(a), sine])
        for a in np.radians(np.arange(0, 180, 30))
    ]
    parallels = [
        np.column_stack([cosine * np.cos(a), sine * np.cos(a), 0 * turn + np.sin(a)])
        for a in np.radians(np.arange(-60, 61, 30))
    ]
    return np.vstack([part for circle in (*meridians, *parallels) for part in (circle, gap)])


def draw_globe(
    painter: QPainter, area: QRectF, snapshot: Snapshot, view: Viewpoint, scale: str, detail: float
) -> None:
    """``detail`` is the relief's pixels to each of the painter's."""
    body_km, axes = snapshot.body.equatorial_radius_km, view.axes
    reach = min(float(norm(snapshot.orbit_km).max()) / body_km, 4.0)
    room = area.adjusted(8, _CAPTION + 6, -8, -12)
    radius, centre = view.zoom * min(room.width(), room.height()) / 2 / reach, room.center()

    def seen(points: Array, *, on_ground: bool = False) -> Array:
        right, up, near = axes @ (points if on_ground else points / body_km).T
        is_hidden = (near < 0) & (on_ground | (right**2 + up**2 < 1))
        places = np.column_stack([centre.x() + radius * right, centre.y() - radius * up])
        return np.where(is_hidden[:, None], np.nan, places)

    painter.save()
    painter.setClipRect(area)
    painter.setRenderHints(
        QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
    )
    painter.fillRect(area, SPACE)
    if snapshot.body.has_atmosphere:
        haze = QRadialGradient(centre, 1.045 * radius)
        haze.setStops([(0.955, QColor("#6B4F44")), (1.0, SPACE)])
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(haze)
        painter.drawEllipse(centre, 1.045 * radius, 1.045 * radius)
    disc, outline = (
        QRectF(centre - QPointF(radius, radius), centre + QPointF(radius, radius)),
        QPainterPath(),
    )
    outline.addEllipse(disc)
    size = min(max(round(2 * radius * detail), 16), round(1500 * min(detail, 1.0)))
    painter.save()
    painter.setClipPath(outline, Qt.ClipOperation.IntersectClip)
    painter.drawImage(disc, globe_image(snapshot.body.name, axes, snapshot.sun, size))
    painter.restore()
    painter.strokePath(
        outline, QPen(QColor("#4A3A36") if snapshot.body.has_atmosphere else SPACE, 1.5)
    )
    line(painter, seen(_graticule(), on_ground=True), faded(INK, 38), 1)
    footprint = seen(snapshot.footprint, on_ground=True)
    if np.isfinite(footprint).all():
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(faded(COLOURS["orbiter"], 70))
        painter.drawPolygon(QPolygonF([QPointF(x, y) for x, y in footprint.tolist()]))
    line(painter, footprint, faded(COLOURS["orbiter"], 200), 1)
    line(painter, seen(snapshot.track, on_ground=True), faded(COLOURS["track"], 150), 1)
    marks = [("orbiter", snapshot.name, seen(snapshot.orbiter_km[None])[0])]
    for thing in snapshot.things:
        is_down = norm(thing.place_km) < 1.005 * body_km
        place = unit(thing.place_km) if is_down else thing.place_km
        marks.append((thing.kind, thing.name, seen(place[None], on_ground=bool(is_down))[0]))
        if thing.trail_km is not None:
            line(painter, seen(thing.trail_km), faded(COLOURS[thing.kind], 210), 1.4)
    line(painter, seen(snapshot.orbit_km), COLOURS["orbiter"], 2)
    _Marks(painter, area).draw(marks)
    _caption(painter, area, snapshot, scale)
    painter.restore()


def map_area(area: QRectF) -> QRectF:
    room = area.adjusted(38, _CAPTION + 4, -14, -24)
    width = min(room.width(), 2 * room.height())
    return QRectF(room.center().x() - width / 2, room.center().y() - width / 4, width, width / 2)


def draw_map(
    painter: QPainter, area: QRectF, snapshot: Snapshot, scale: str, detail: float
) -> None:
    sheet = map_area(area)

    def seen(points: Array) -> Array:
        x, y, z = unit(points).T
        east = np.arctan2(y, x) / (2 * np.pi) % 1
        places = np.column_stack([east, 0.5 - np.arcsin(z) / np.pi])
        places = np.insert(places, np.flatnonzero(np.abs(np.diff(east)) > 0.5) + 1, np.nan, axis=0)
        return np.asarray(places * [sheet.width(), sheet.height()] + [sheet.left(), sheet.top()])

    painter.save()
    painter.setRenderHints(
        QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
    )
    painter.fillRect(area, SPACE)
    width = min(max(2 * round(sheet.width() * detail / 2), 32), 2880)
    painter.drawImage(sheet, map_image(snapshot.body.name, snapshot.sun, width))
    lettering(painter, 11)
    for degrees in range(0, 361, 30):
        x, y = (
            sheet.left() + sheet.width() * degrees / 360,
            sheet.top() + sheet.height() * degrees / 180,
        )
        painter.setPen(faded(INK, 38))
        painter.drawLine(QPointF(x, sheet.top()), QPointF(x, sheet.bottom()))
        if degrees <= 180:
            painter.drawLine(QPointF(sheet.left(), y), QPointF(sheet.right(), y))
            painter.setPen(FAINT)
            painter.drawText(
                QRectF(sheet.left() - 38, y - 8, 33, 16),
                Qt.AlignmentFlag.AlignRight,
                f"{90 - degrees}°",
            )
        if degrees % 60 == 0 and degrees < 360:
            painter.setPen(FAINT)
            painter.drawText(
                QRectF(x - 30, sheet.bottom() + 5, 60, 16),
                Qt.AlignmentFlag.AlignHCenter,
                f"{degrees}° E",
            )
    line(painter, seen(snapshot.track), faded(COLOURS["track"], 190), 1.4)
    line(painter, seen(snapshot.footprint), COLOURS["orbiter"], 1.6)
    marks = [("orbiter", snapshot.name, seen(snapshot.orbiter_km[None])[0])]
    for thing in snapshot.things:
        marks.append((thing.kind, thing.name, seen(thing.place_km[None])[0]))
        if thing.kind == "lander" and thing.trail_km is not None:
            line(painter, seen(thing.trail_km), COLOURS["lander"], 1.6)
    _Marks(painter, sheet).draw(marks)
    _caption(painter, area, snapshot, scale)
    painter.restore()


def draw_sky(painter: QPainter, area: QRectF, snapshot: Snapshot) -> None:
    """As on a map: north at the top, and east to the right."""
    sky = snapshot.sky
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.fillRect(area, SPACE)
    lettering(painter, 12)
    painter.setPen(FAINT)
    wrapped = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
    if sky is None:
        painter.drawText(
            area.adjusted(16, 0, -16, 0),
            wrapped,
            "Give the target a site, or click the map, to see its sky.",
        )
        painter.restore()
        return
    radius, centre = min(area.width() / 2 - 22, area.height() / 2 - 66), area.center()

    def seen(angles: Array) -> Array:
        out = radius * np.where(angles[:, 1] >= 0, 1 - angles[:, 1] / (np.pi / 2), np.nan)
        return np.column_stack(
            [centre.x() + out * np.sin(angles[:, 0]), centre.y() - out * np.cos(angles[:, 0])]
        )

    for elevation_deg, fill in ((0, "#2A2326"), (sky.site.mask_deg, "#16233A"), (30, ""), (60, "")):
        painter.setPen(QPen(faded(INK, 50), 1))
        painter.setBrush(QColor(fill) if fill else Qt.BrushStyle.NoBrush)
        painter.drawEllipse(centre, *[radius * (1 - elevation_deg / 90)] * 2)
    painter.setPen(FAINT)
    for letter, (x, y) in zip("NESW", [(0, -1), (1, 0), (0, 1), (-1, 0)], strict=True):
        spot = centre + QPointF(x, y) * (radius + 11)
        painter.drawText(
            QRectF(spot.x() - 9, spot.y() - 9, 18, 18), Qt.AlignmentFlag.AlignCenter, letter
        )
    elevation_deg = math.degrees(sky.now[0, 1])
    words = (
        f"{abs(elevation_deg):.1f}° {'above' if elevation_deg >= 0 else 'below'} the horizon, "
        f"{sky.range_km:,.0f} km away."
    )
    words += f" The band is 3σ, ±{sky.three_sigma_s:.0f} s." if sky.three_sigma_s else ""
    words += f" The mask is {sky.site.mask_deg:g}°."
    painter.drawText(
        QRectF(area.left() + 10, centre.y() + radius + 20, area.width() - 20, 50), wrapped, words
    )
    lettering(painter, 12, bold=True)
    painter.setPen(INK)
    painter.drawText(
        QRectF(area.left() + 8, centre.y() - radius - 56, area.width() - 16, 34),
        wrapped,
        f"The sky of {one_line(sky.name)[:40]}",
    )
    line(painter, seen(sky.unsure), faded(COLOURS["orbiter"], 110), 13)
    line(painter, seen(sky.whole), COLOURS["orbiter"], 1.8)
    _Marks(painter, QRectF()).draw([("orbiter", "", seen(sky.now)[0])])
    painter.restore()


def draw_globe_and_sky(
    painter: QPainter, area: QRectF, snapshot: Snapshot, view: Viewpoint, scale: str, detail: float
) -> None:
    side = area.width() * 0.29 * (snapshot.sky is not None)
    draw_globe(painter, area.adjusted(0, 0, -side + 1, 0), snapshot, view, scale, detail)
    if side:
        draw_sky(painter, area.adjusted(area.width() - side, 0, 0, 0), snapshot)
