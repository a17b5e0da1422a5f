"""Dialogs that show what a change would do before it is accepted."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtWidgets import QDialog, QVBoxLayout, QWidget

from dynamics.bodies.body import CENTRAL_BODIES
from dynamics.errors import InputError, MnvrError
from dynamics.time.epoch import Epoch
from gui.dialogs.asking import CANCEL
from gui.shell.context import Context
from gui.widgets.basics import Label, button, row, scrolling, sentence
from gui.widgets.fields import Field
from gui.widgets.forms import Options
from gui.widgets.tables import TableStack
from gui.wording import plain_words
from mnvr.campaign import news
from mnvr.campaign.news import Outcome, Taking
from mnvr.campaign.recording import record
from mnvr.files.text import read_typed_number
from mnvr.present.news import news_summary
from mnvr.present.orbits import overview_summary
from mnvr.present.tables import Summary
from mnvr.present.words import day_of
from mnvr.project.model import Project, ledger_of
from mnvr.runtime.failures import sentence_for
from mnvr.scenario import orbit_entry
from mnvr.scenario.overview import orbit_as, overview
from mnvr.scenario.scenario import starting_date

Preview = Callable[[], tuple[Project, Summary]]


class PreviewDialog(QDialog):
    """``options`` say what the change is, and `preview` gives the work that they call for."""

    def __init__(
        self, parent: QWidget, context: Context, title: str, options: Options | None = None
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.resize(820, 600)
        self.context, self.project, self.options = context, context.document.project, options
        self._new: Project | None = None
        self.answer, self.notes = Label(role="answer", wrap=True), Label(role="warning", wrap=True)
        self.tables, self.go = TableStack(), button("Accept", self._accept, primary=True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(18, 16, 18, 14)
        if options:
            options.setMaximumWidth(560)
            layout.addWidget(options)
            options.changed.connect(self.refresh)
        layout.addWidget(self.answer)
        layout.addWidget(self.notes)
        layout.addWidget(scrolling(self.tables), 1)
        layout.addWidget(row(self.go, button(CANCEL, self.reject)))
        self.finished.connect(lambda: context.jobs.drop("preview"))
        self.finished.connect(self.deleteLater)

    def preview(self, values: dict[str, Any]) -> Preview:
        raise NotImplementedError

    def showEvent(self, _: object) -> None:
        self.refresh()

    def refresh(self) -> None:
        self.context.jobs.drop("preview")
        self._show((None, Summary("Working…")))
        try:
            work = self.preview(dict(self.options.values) if self.options else {})
            if self.options and self.options.refused:
                raise InputError("correct the entry above.")
            self.context.jobs.submit("preview", work, self._show, self._refuse)
        except InputError as error:
            self._refuse(error)

    def _refuse(self, error: BaseException) -> None:
        self.answer.say(sentence(sentence_for(error)), "bad")

    def _show(self, outcome: tuple[Project | None, Summary]) -> None:
        self._new, summary = outcome
        self.answer.say(plain_words(summary.headline), "answer")
        self.notes.say_or_hide(plain_words("\n".join(dict.fromkeys(summary.notes))))
        self.tables.show_tables(summary.tables, self.context.scale)
        self.go.setEnabled(self._new is not None)

    def _accept(self) -> None:
        self.setFocus()  # A value still being typed counts, and calls for a new preview.
        if self._new:
            self.context.document.replace(self.windowTitle(), self._new)
            self.accept()


class NewsDialog(PreviewDialog):
    def __init__(
        self,
        parent: QWidget,
        context: Context,
        title: str,
        taking: Taking | None,
        options: Options | None = None,
    ) -> None:
        super().__init__(parent, context, title, options)
        self._taking, study = taking, context.study
        self._before = None
        if study.solved and study.plan and study.plan.refined:
            self._before = Outcome(self.project, study.plan, study.solved.review, ())

    def taking(self, values: dict[str, Any]) -> Taking:
        assert self._taking
        return self._taking

    def preview(self, values: dict[str, Any]) -> Preview:
        project, before, taking, scale = (
            self.project,
            self._before,
            self.taking(values),
            self.context.scale,
        )

        def work() -> tuple[Project, Summary]:
            after = news.outcome_of(project, taking)
            try:
                was = before or news.outcome_of(project, lambda same: (same, []))
                return after.project, news_summary(was, after, scale)
            except MnvrError:  # The news may be what mends the project.
                return after.project, news_summary(after, after, scale)

        return work


_AS_DELIVERED, _REBUILT, _MISSED, _UNDO = _OUTCOMES = (
    "flown as delivered",
    "flown, as reconstructed",
    "missed",
    "recorded by mistake",
)


def _clear(options: Options, key: str, _: object) -> None:
    options.set(key, None)
    options.changed.emit()


class RecordDialog(NewsDialog):
    def __init__(self, parent: QWidget, context: Context) -> None:
        records = ledger_of(context.document.project).records
        real = [r for r in records.values() if r.state in ("delivered", "flown", "missed")]
        real.sort(key=lambda r: (r.is_recorded, r.burn.ignition))
        self._ids = {f"{r.burn.name}, of {day_of(r.burn.ignition)}": r.burn.id or "" for r in real}
        dv = Field("dv_rtn_m_s", "ΔV in RTN (m/s)", "vector", hint="as delivered")
        options = Options(
            "",
            (Field("burn", "The burn", "choice", list(self._ids)), next(iter(self._ids)), str),
            (Field("outcome", "was", "choice", _OUTCOMES), _AS_DELIVERED, str),
            (dv, None, lambda parts: tuple(map(read_typed_number, parts))),
            (Field("ignition", "Ignition", "date", hint="as delivered"), None, Epoch.parse),
            context=context,
        )
        for key in ("dv_rtn_m_s", "ignition"):  # They were another burn's.
            options.editors["burn"].committed.connect(partial(_clear, options, key))
        super().__init__(parent, context, "Record a burn", None, options)

    def taking(self, values: dict[str, Any]) -> Taking:
        assert self.options
        outcome, key = values["outcome"], self._ids[values["burn"]]
        figures = {name: values[name] for name in ("dv_rtn_m_s", "ignition") if outcome == _REBUILT}
        for name in ("dv_rtn_m_s", "ignition"):
            self.options.set_shown(name, outcome == _REBUILT)
            if outcome != _REBUILT:
                self.options.set(name, None)
        if figures and not any(figures.values()):
            raise InputError("give the ΔV or the ignition that was reconstructed.")
        how = {"missed": outcome == _MISSED, "undo": outcome == _UNDO, **figures}
        return lambda project: (record(project, key, **how), [])


class DateDialog(NewsDialog):
    def __init__(self, parent: QWidget, context: Context, dates: list[tuple[str, Epoch]]) -> None:
        self._dates = {f"{name}, {day_of(date)}": date for name, date in dates}
        options = Options(
            "",
            (
                Field("to", "Move to", "choice", list(self._dates)),
                next(iter(self._dates), None),
                str,
            ),
            (Field("today", "or to this date", "date"), None, Epoch.parse),
            context=context,
        )
        # Whichever was given last clears the other.
        for key, other in (("to", "today"), ("today", "to")):
            options.editors[key].committed.connect(partial(_clear, options, other))
        super().__init__(parent, context, "Move the campaign's date", None, options)

    def taking(self, values: dict[str, Any]) -> Taking:
        if (date := values["today"] or self._dates.get(values["to"])) is None:
            raise InputError("give a date.")
        return partial(news.new_date, date)


_PRESET, _ALTITUDES, _OSCULATING = _WAYS = "a preset", "altitudes", "osculating elements"
# Each number's label, its first value, and the ways that use it.
_NUMBERS = {
    "low_km": ("Periapsis over the equator's radius (km)", 250.0, [_ALTITUDES]),
    "high_km": ("Apoapsis over the equator's radius (km)", 320.0, [_ALTITUDES]),
    "a_km": ("Semi-major axis (km)", 3660.0, [_OSCULATING]),
    "e": ("Eccentricity", 0.01, [_OSCULATING]),
    "i_deg": ("Inclination (°)", 92.65, _WAYS[1:]),
    "node_deg": ("Node angle (°)", 0.0, _WAYS[1:]),
    "periapsis_deg": ("Periapsis ω (°)", 270.0, _WAYS[1:]),
    "mean_anomaly_deg": ("Mean anomaly (°)", 0.0, [_ALTITUDES]),
    "anomaly_deg": ("True anomaly (°)", 0.0, [_OSCULATING]),
}


class OrbitDialog(PreviewDialog):
    """The orbit keeps its epoch."""

    def __init__(self, parent: QWidget, context: Context) -> None:
        body = context.document.project.orbit.body
        presets = [name for name, preset in orbit_entry.PRESETS.items() if preset[0] == body]
        now: dict[str, float] = {}
        with suppress(MnvrError):  # An orbit that cannot be read is what is being replaced.
            now = orbit_as(context.document.project, mean_elements=True)["mean"]
            radius_km = CENTRAL_BODIES[body].equatorial_radius_km
            for key, sign in (("low_km", -1), ("high_km", 1)):
                now[key] = now["a_km"] * (1 + sign * now["e"]) - radius_km
        self._way, self._starts = _PRESET, {_ALTITUDES: now, _OSCULATING: dict[str, float]()}
        with suppress(MnvrError):
            self._starts[_OSCULATING] = orbit_entry.osculating_elements(context.document.project)
        options = Options(
            "",
            (Field("way", "Enter it by", "choice", _WAYS), _PRESET, str),
            (Field("preset", "An orbit roughly like that of", "choice", presets), presets[0], str),
            (
                Field("frame", "Frame", "choice", ["EME2000", "MME"], tip="MME, EME2000"),
                "EME2000",
                str,
            ),
            *(
                (Field(key, label), first, read_typed_number)
                for key, (label, first, _) in _NUMBERS.items()
            ),
        )
        super().__init__(parent, context, "Enter the orbit", options)

    def preview(self, values: dict[str, Any]) -> Preview:
        assert self.options
        way, project = values["way"], self.project
        if way != self._way:  # Each way starts from the present orbit, in its own terms.
            self._way, start = way, self._starts.get(way, {})
            for key in start.keys() & _NUMBERS.keys():
                values[key] = float(f"{start[key]:.12g}")
                self.options.set(key, values[key])
        uses = {key: ways for key, (_, _, ways) in _NUMBERS.items()}
        for key, ways in (uses | {"preset": [_PRESET], "frame": [_OSCULATING]}).items():
            self.options.set_shown(key, way in ways)
            if way not in ways:
                self.options.set(key, values[key])
        angles = {key: values[key] for key in ("i_deg", "node_deg", "periapsis_deg")}
        dated = {"epoch": project.orbit.epoch or starting_date(project)}

        def work() -> tuple[Project, Summary]:
            new = project.edited({"orbit": orbit_entry.by_preset(values["preset"]) | dated})
            if way == _ALTITUDES:
                orbit = orbit_entry.by_altitudes(
                    project.orbit.body,
                    values["low_km"],
                    values["high_km"],
                    mean_anomaly_deg=values["mean_anomaly_deg"],
                    **angles,
                )
                new = new.edited({"orbit": orbit | dated})
            elif way == _OSCULATING:
                all_deg = *angles.values(), values["anomaly_deg"]
                orbit = orbit_entry.by_osculating(
                    new, values["frame"], values["a_km"], values["e"], all_deg
                )
                new = new.edited({"orbit": orbit | dated})
            summary = overview_summary(overview(new))
            rough = "A preset is rounded, and is not where that spacecraft really is."
            mean = (
                "The altitudes above are mean ones; those found are over the ellipsoid, as flown."
            )
            return new, summary.noting(*{_PRESET: [rough], _ALTITUDES: [mean]}.get(way, []))

        return work
