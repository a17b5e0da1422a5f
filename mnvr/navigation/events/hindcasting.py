"""Fits along a record, each used to predict what the record then shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from dynamics import progress
from dynamics.arrays import Array
from dynamics.errors import InputError, NoSolutionError
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.formats.orbit_numbers import OrbitNumbers
from mnvr.navigation.adoption import adopted
from mnvr.navigation.events.fitting import fit_events
from mnvr.navigation.events.measurements import TIME, Events
from mnvr.navigation.events.selection import USUAL_DAYS, joined_record, record_paths
from mnvr.navigation.trends.event_times import history_of_events
from mnvr.navigation.trends.trending import record_for
from mnvr.project.model import Project, resolve, rewritten
from mnvr.runtime.parallel import run_all
from mnvr.scenario.reading.case import case_of
from mnvr.scenario.scenario import own_scenario_of
from mnvr.uncertainty.growth import growth

HORIZONS_DAYS = (7, 14, 21, 28, 35)
_MOST_FITS = 52
# Errors are averaged over this many events, which takes out the rounding of their times.
_EVENTS_AVERAGED = 7
# A burn is placed only to within some orbits.
_CLEAR_ORBITS = 3


@dataclass(frozen=True, eq=False)
class Prediction:
    """From one data cutoff: how early the orbiter really was, and the budget's 3σ, by day."""

    cutoff: Epoch
    rms_s: float
    drag_scale: float | None
    days: Array
    early_s: Array
    three_sigma_s: Array
    # Those that its own fit found, which may be too small for the search of the whole record.
    burns: tuple[Epoch, ...]

    def before(self, burns: Sequence[Epoch], clear_s: float) -> "Prediction":
        ahead_s = min((burn - self.cutoff for burn in burns if burn > self.cutoff), default=np.inf)
        rows = self.days * DAY_S < ahead_s - clear_s
        return replace(
            self,
            days=self.days[rows],
            early_s=self.early_s[rows],
            three_sigma_s=self.three_sigma_s[rows],
        )

    def at(self, days: float) -> tuple[float, float]:
        """The error and its 3σ; NaN beyond a burn, or the record's end."""
        early_s, three_sigma_s = (
            float(np.interp(days, self.days, values, right=np.nan))
            for values in (self.early_s, self.three_sigma_s)
        )
        return early_s, three_sigma_s


@dataclass(frozen=True, eq=False)
class Hindcast:
    name: str
    predictions: tuple[Prediction, ...]
    notes: tuple[str, ...]

    def at(self, days: float) -> Array:
        """A row of error and 3σ for each prediction that reaches so far."""
        rows = np.array([prediction.at(days) for prediction in self.predictions])
        return rows[np.isfinite(rows[:, 0])]


def _bare(project: Project) -> Project:
    """The spacecraft, the forces and the budget. Burns are the record's to tell."""
    emptied = rewritten(project, log=(), maneuvers=(), plans=(), history=())
    return emptied.edited({"targets": None, "design.orbit_counts": None})


def _prediction(
    project: Project, record: OrbitNumbers, name: str, span_s: Array
) -> Prediction | str:
    """``span_s`` holds the fit's start, its data cutoff, and the prediction's end."""
    known = record.where((record.t_s >= span_s[0]) & (record.t_s <= span_s[1]))
    try:
        fit = fit_events(project, known, name)
        later = Events.of(record.where((record.t_s >= known.t_s[-1]) & (record.t_s <= span_s[2])))
        path = fit.predicted(span_s[2] + fit.arc.period_s / 2)
        early_s = later.times_on(path, fit.arc.period_s) - later.t_s
        days = (later.t_s - fit.span_s[1]) / DAY_S
        if np.isnan(early_s).any():
            raise NoSolutionError("its prediction loses count of the orbits.")
        means = np.ones(_EVENTS_AVERAGED) / _EVENTS_AVERAGED
        days, early_s = (
            np.convolve(v, means, "valid")[::_EVENTS_AVERAGED] for v in (days, early_s)
        )
        budget = growth(case_of(adopted(fit, project)), days.tolist())
    except (InputError, NoSolutionError) as error:
        return f"The fit up to {(record.epoch + span_s[1]).iso('UTC', 0)[:10]} is left out: {error}"
    cutoff = record.epoch + fit.span_s[1]
    burns = tuple(record.epoch + i.t_s for i in fit.unlisted if fit.is_a_burn(i))
    return Prediction(
        cutoff, fit.rms_of(TIME), fit.drag_scale, days, early_s, budget.terms.three_sigma_s, burns
    )


def _clear_s(record: OrbitNumbers) -> float:
    return _CLEAR_ORBITS * float(np.median(record.periods_s))


def _spans_s(
    project: Project, record: OrbitNumbers, fit_days: float, every_days: float
) -> tuple[Array, list[str]]:
    """No budget can foresee a burn, so each prediction ends at the next one."""
    history = history_of_events(
        record, own_scenario_of(project).model, project.trends.smallest_burn_m_s
    )
    burns_s = np.array([burn.t_s + (history.model.epoch - record.epoch) for burn in history.burns])
    clear_s = _clear_s(record)
    cutoffs_s = np.arange(record.t_s[0] + fit_days * DAY_S, record.t_s[-1], every_days * DAY_S)
    stops_s = np.append(burns_s - clear_s, record.t_s[-1])
    stops_s = stops_s[np.searchsorted(burns_s + 4 * clear_s, cutoffs_s)]
    stops_s = np.minimum(stops_s, cutoffs_s + (HORIZONS_DAYS[-1] + 2) * DAY_S)
    spans_s = np.column_stack([cutoffs_s - fit_days * DAY_S, cutoffs_s, stops_s])
    spans_s = spans_s[stops_s - cutoffs_s > (HORIZONS_DAYS[0] + 1) * DAY_S]
    notes = [
        "Each prediction ends at the next burn that the record's trends or one of the fits shows. "
        "A burn that both miss counts as an error of the prediction."
    ]
    if len(spans_s) > _MOST_FITS:
        notes.append(f"Of {len(spans_s)} fits, only the newest {_MOST_FITS} are made.")
    return spans_s[-_MOST_FITS:], notes


def hindcast(
    path: Path | None,
    project: Project | None,
    fit_days: float = USUAL_DAYS,
    every_days: float = 7.0,
) -> Hindcast:
    """Of a file; or else of the one under the project's [trends], or among its tracking."""
    if path is None:
        assert project
        named = [resolve(project, project.trends.file)] if project.trends.file else []
        if not (paths := named or record_paths(project)):
            raise InputError("a hindcast needs an orbit-number file. Name one under [trends].")
    else:
        paths = [path]
    project = _bare(record_for(paths[0], project)[1])
    record, name = joined_record(project, paths), paths[-1].name
    with progress.stage("Looking for burns", 0.0, 0.1):
        spans_s, notes = _spans_s(project, record, fit_days, every_days)
    if not len(spans_s):
        raise InputError(
            f"{name} has no stretch of {fit_days:g} days to fit with {HORIZONS_DAYS[0] + 1} more "
            "after it that are free of burns."
        )
    with progress.stage("Fitting and predicting", 0.1, 1.0):
        found = run_all(partial(_prediction, project, record, name), list(spans_s), None)
    failures = [one for one in found if isinstance(one, str)]
    made = [one for one in found if not isinstance(one, str)]
    burns, clear_s = [burn for one in made for burn in one.burns], _clear_s(record)
    made = [one.before(burns, clear_s) for one in made]
    if not (made := [one for one in made if one.days.max(initial=0.0) >= HORIZONS_DAYS[0]]):
        cause = failures[0] if failures else "Each meets a burn sooner."
        raise NoSolutionError(f"no prediction reaches {HORIZONS_DAYS[0]} days. {cause}")
    return Hindcast(name, tuple(made), (*notes, *failures))
