"""Orbit view: the globe, the map and the site's sky, at any time of the plan."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QSlider, QWidget

from dynamics.errors import InputError
from gui.dialogs.asking import beside_project, choose_new_file
from gui.globe.drawing import COLOURS
from gui.globe.picture import Picture
from gui.panels.page import Inputs, Needs, Page, View
from gui.panels.panel import Panel
from gui.widgets.basics import Label, button, column, row
from gui.widgets.fields import Choice, Field
from gui.widgets.filling import fill_window
from gui.widgets.forms import Form
from mnvr.campaign.studies.scene import Scene

SITE = [
    Field("site_latitude_deg", "Site latitude (°)", hint="no site"),
    Field("site_longitude_deg", "Site longitude (°E)", hint="no site"),
    Field("mask_deg", "Elevation mask (°)"),
]
_KEY = {
    "orbiter": "● The orbiter, its orbit, and its footprint",
    "track": "— The ground track, a revolution either way",
    "site": "◆ A landing site",
    "burn": "▼ Where a burn is made",
    "lander": "▲ A lander, on its descent",
    "neighbour": "● A neighbour",
}


def scene_page(inputs: Inputs) -> Page:
    scene = Scene.of(inputs.project, inputs.maybe_plan)
    scene.at(0.0)  # Whatever is slow the first time is done here, off the window's thread.
    if scene.plan and scene.plan.burns:
        return Page("The orbit as planned.", notes=scene.notes, quality="refined", result=scene)
    return Page("The orbit left alone, with no burns.", notes=scene.notes, result=scene)


class OrbitViewPanel(Panel):
    title = "Orbit view"
    question = "What does it look like?"
    views = (
        View("Globe", scene_page, Needs.PROPAGATION),
        View("Map", scene_page, Needs.PROPAGATION),
    )

    def inputs(self) -> Sequence[QWidget]:
        self._scene: Scene | None = None
        # The target whose site is on show, and the event that the time stays with, if any.
        self._target, self._followed = 0, ""
        self.picture, self.moments = Picture(), Choice()
        self.moments.setAccessibleName("Go to")
        self.moments.activated.connect(self._go_to)
        self.picture.placed.connect(self._place_site)
        self.date, self.minutes = (QSlider(Qt.Orientation.Horizontal) for _ in range(2))
        grid = QGridLayout(sliders := QWidget())
        grid.setContentsMargins(0, 0, 0, 0)
        for line, (slider, name) in enumerate(
            ((self.date, "Date"), (self.minutes, "Round the orbit"))
        ):
            slider.setAccessibleName(name)
            slider.valueChanged.connect(self._slide)
            slider.sliderReleased.connect(self._show_time)
            grid.addWidget(Label(name, "muted"), 0, 2 * line)
            grid.addWidget(slider, 0, 2 * line + 1)
        self._stage = column(self.picture, sliders)
        self.page_view.set_stage(self._stage)
        self.page_view.shown.connect(self._take_scene)
        self.context.cursor_moved.connect(self._follow_cursor)
        self.context.document.opened.connect(self._forget)
        self._site = Form(self.context, "", SITE, "targets.0.")
        self._site_title = Label(role="heading", wrap=True)
        self.moments.setPlaceholderText("a target or a burn")
        key = column(*(Label(text) for text in _KEY.values()), margin=8, spacing=3)
        key.setStyleSheet("background: #0B0F17; border-radius: 5px")
        for label, kind in zip(key.findChildren(Label), _KEY, strict=True):
            label.setStyleSheet(f"color: {COLOURS[kind].name()}; font-size: 11px")
        return [
            column(Label("Go to", "heading"), self.moments),
            column(self._site_title, self._site),
            row(
                button("Fill the window", lambda: fill_window(self._stage)),
                button("Save the picture…", self._save),
            ),
            key,
            Label(
                "Drag the globe to turn it, and scroll to zoom. Click the timeline "
                "to choose a date.",
                "muted",
                wrap=True,
            ),
        ]

    def _forget(self) -> None:
        self._scene, self._target, self.context.cursor = None, 0, None
        self.moments.clear()
        self._followed = ""
        self._site_title.say("")
        self._site.hide()

    def _take_scene(self) -> None:
        assert self.page_view.page
        scene = self._scene = self.page_view.page.result
        self.moments.clear()
        self.moments.addItems([name for name, _ in scene.moments] or ["The orbit's epoch"])
        names = [name for name, _ in scene.moments]
        self._target = min(self._target, max(len(scene.project.targets) - 1, 0))
        self._site.setVisible(bool(scene.project.targets))
        self.picture.is_map = self.view.title == "Map"
        if self._followed in names:
            self.context.move_cursor(scene.epoch + scene.moments[names.index(self._followed)][1])
        elif self.context.cursor is None:
            self._go_to(0)
        else:
            self._follow_cursor()

    def _go_to(self, index: int) -> None:
        if scene := self._scene:
            t_s = scene.moments[index][1] if scene.moments else 0.0
            self.picture.viewpoint = None
            self.context.move_cursor(scene.epoch + t_s)

    def _follow_cursor(self) -> None:
        """The sliders count seconds, from the orbit's epoch and from the first slider."""
        if not (scene := self._scene) or (cursor := self.context.cursor) is None:
            return
        near = (
            n for n, (_, at_s) in enumerate(scene.moments) if abs(cursor - scene.epoch - at_s) < 0.5
        )
        self.moments.setCurrentIndex(index := next(near, -1))
        self._followed = scene.moments[index][0] if index >= 0 else ""
        names = [target.name for target in scene.project.targets]
        self._target = names.index(self._followed) if self._followed in names else self._target
        self._site_title.say(
            f"The site of {names[self._target]}; or click the map" if names else ""
        )
        t_s, half_s = round(cursor - scene.epoch), round(scene.period_s / 2)
        if t_s != self.date.value() + self.minutes.value() or self.date.maximum() != round(
            scene.end_s
        ):
            settings = (
                (self.date, 0, round(scene.end_s), t_s, 86400),
                (self.minutes, -half_s, half_s, 0, 60),
            )
            for slider, low, high, value, step in settings:
                slider.blockSignals(True)
                slider.setRange(low, high)
                slider.setValue(value)
                slider.setPageStep(step)
                slider.setSingleStep(step // 12)
                slider.blockSignals(False)
        self._show_time()

    def _slide(self) -> None:
        if self._scene:
            self.context.move_cursor(self._scene.epoch + self.date.value() + self.minutes.value())

    def _show_time(self) -> None:
        if self._scene and self.context.cursor:
            self._site.prefix = f"targets.{self._target}."
            self._site.refresh()
            self.picture.scale = self.context.scale
            self.picture.is_moving = self.date.isSliderDown() or self.minutes.isSliderDown()
            t_s = self.context.cursor - self._scene.epoch
            self.picture.show_snapshot(self._scene.at(t_s, self._target))

    def _place_site(self, latitude_deg: float, longitude_deg: float) -> None:
        targets, prefix = self.context.document.project.targets, self._site.prefix
        if not targets:
            self.context.said.emit("A site belongs to a target. Add one under Relay targets.")
            return
        place = round(latitude_deg, 1), round(longitude_deg, 1)
        changes = {f"{prefix}site_latitude_deg": place[0], f"{prefix}site_longitude_deg": place[1]}
        self.context.document.edit("Place the site", changes)
        self.context.said.emit(
            f'The site of "{targets[self._target].name}" is now at {place[0]:g}°, {place[1]:g}° E. '
            f"Undo takes that back."
        )

    def _save(self) -> None:
        name = beside_project(self.context, f"-{self.view.title.lower()}.png")
        if self._scene and (
            path := choose_new_file(self, "Save the picture", name, {"png": "PNG image"})
        ):
            try:
                self.picture.save(path)
                self.context.said.emit(f"Wrote {path}.")
            except InputError as error:
                self.context.failed.emit(error)
