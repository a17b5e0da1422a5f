"""Recording what became of a burn."""

import math
from collections.abc import Sequence

import numpy as np

from dynamics.bodies.frames import to_rtn
from dynamics.compiled.triples import Triple, as_triple
from dynamics.errors import InputError
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.formats.orbit_file import FileBurn
from mnvr.project.ledger import SAME_DATE_S, line_ids
from mnvr.project.log_schema import Delivery, Execution
from mnvr.project.migration import identified
from mnvr.project.model import Project, ledger_of, rewritten, written
from mnvr.project.plan_schema import SavedBurn, attitude_key
from mnvr.scenario.dating import with_executions
from mnvr.scenario.ephemeris import states_of
from mnvr.scenario.scenario import scenario_of, today_of

# A reconstructed ignition further than this from the planned one is taken for a slip of the pen.
_FURTHEST_S = 7 * DAY_S


def record(
    project: Project,
    burn: str,
    *,
    missed: bool = False,
    dv_rtn_m_s: Sequence[float] | None = None,
    ignition: Epoch | None = None,
    undo: bool = False,
) -> Project:
    """The project with a burn, named by its id or its name, logged as flown or as missed.

    With a ΔV or an ignition it is logged as reconstructed, and otherwise as flown as delivered.
    Recording a burn again puts the earlier record right; a new ΔV alone keeps the recorded
    ignition, and the reverse. ``undo`` takes its record back.
    """
    planned = _planned(project, burn)
    is_reconstructed = dv_rtn_m_s is not None or ignition is not None
    if undo and (missed or is_reconstructed):
        raise InputError("an undo takes only the burn's id or name.")
    if undo:
        return _unrecorded(project, planned)
    if missed and is_reconstructed:
        raise InputError("a missed burn has no ΔV and no ignition.")
    if not any(planned.dv_rtn_m_s) and dv_rtn_m_s is None:
        raise InputError(
            f'"{planned.name}" was never delivered with a ΔV, so it can be recorded only with the '
            "ΔV and the ignition that it was flown with."
        )
    if ignition is not None and abs(ignition - planned.ignition) > _FURTHEST_S:
        raise InputError(
            f'"{planned.name}" was to ignite on {planned.ignition}, which is over a week from '
            f"{ignition}. If it was flown then, record it as missed and enter that burn as a "
            "maneuver."
        )
    entry: dict[str, object] = {"outcome": "missed" if missed else "flown"}
    if is_reconstructed:
        earlier = ledger_of(project).records.get(planned.id or "")
        known = earlier.burn if earlier and earlier.state == "flown" else planned
        dv_m_s = known.dv_rtn_m_s if dv_rtn_m_s is None else dv_rtn_m_s
        entry = {
            "outcome": "reconstructed",
            "ignition": ignition or known.ignition,
            "dv_rtn_m_s": dv_m_s,
        }
    return with_executions(project, [(planned, entry)])


def _unrecorded(project: Project, burn: SavedBurn) -> Project:
    """What a later delivery was designed on stays in the log."""
    log, since = project.log, ledger_of(project).delivered_at
    own = [n for n, e in enumerate(log) if isinstance(e, Execution) and e.burn == burn.id]
    if not own:
        raise InputError(f'"{burn.name}" has no record to undo.')
    if own[-1] < since:
        raise InputError(
            f'a delivery has been made since "{burn.name}" was recorded, so the record stays. '
            "Record the burn again to put it right."
        )
    return rewritten(project, log=[e for n, e in enumerate(log) if n < since or n not in own])


def _planned(project: Project, named: str) -> SavedBurn:
    """As delivered; or else as last kept, or as the designer's line has it."""
    lines, ledger = written(project).maneuvers, ledger_of(project)
    names = dict(zip(line_ids(lines), (line.name for line in lines), strict=True))
    known = {
        key: SavedBurn(
            id=key,
            name=m.name,
            ignition=m.after,
            duration_s=0,
            dv_rtn_m_s=m.dv_rtn_m_s or (0, 0, 0),
            **attitude_key(m.attitude),
        )
        for key, m in zip(names, lines, strict=True)
    }
    for plan in project.plans[-1:] if not ledger.deliveries else ():
        known |= {burn.id or "": burn for burn in identified(plan, lines).burns}
    known |= {key: record.planned for key, record in ledger.records.items()}
    if named in known:
        return known[named]
    names = {key: names.get(key, burn.name) for key, burn in known.items()}
    found = [key for key in known if names[key].casefold() == named.strip().casefold()]
    live = [key for key in found if ledger.status_of(key, None) not in ("cancelled", "withdrawn")]
    if len(found := live or found) == 1:
        return known[found[0]]
    choices = ", ".join(f'"{names[key]}" ({key})' for key in found or known)
    if found:
        raise InputError(f'several burns are named "{named}", so give an id: {choices}.')
    raise InputError(f'there is no burn "{named}". The burns are: {choices or "none"}.')


def with_plan_flown(project: Project, name: str) -> Project:
    """A kept plan's past burns are logged as flown, in place of any that were delivered."""
    ledger, today = ledger_of(project), today_of(project)
    plan = identified(next(p for p in project.plans if p.name == name), written(project).maneuvers)
    past = {burn.id: burn for burn in plan.burns if burn.ignition < today}
    given = {line.id for line in written(project).maneuvers if not line.is_open}
    settled = given | {key for key, record in ledger.records.items() if record.is_recorded}
    entries: list[tuple[SavedBurn, dict[str, object]]] = [
        (record.planned, {"outcome": "cancelled"})
        for key, record in ledger.records.items()
        if key not in {*past, *settled} and record.status_on(today) == "flown"
    ]
    for key, burn in past.items():
        if key not in settled:
            entries.append((burn, {"outcome": "flown", "as_planned": burn}))
    return with_executions(project, entries)


def with_file_burns_recorded(project: Project) -> Project:
    """A flown burn that the orbit's OPM gives as no delivery did is that burn, reconstructed."""
    source, ledger, today = scenario_of(project).source, ledger_of(project), today_of(project)
    delivered = [b for entry in project.log if isinstance(entry, Delivery) for b in entry.burns]
    entries = []
    for told in source.burns if source else ():
        for key, own in ledger.records.items():
            is_it = key == told.id if told.id else own.planned.name == told.name
            is_news = not any(
                abs(burn.ignition - told.ignition) < SAME_DATE_S
                and math.dist(burn.dv_eme2000_m_s or burn.dv_rtn_m_s, told.dv_m_s) < 1e-9
                for burn in delivered
            )
            is_presumed = own.status_on(today) == "flown" and not own.is_recorded
            if is_it and is_news and is_presumed and told.attitude == own.burn.attitude:
                figures = {"ignition": told.ignition, "dv_rtn_m_s": _in_own_axes(project, told)}
                entries.append((own.planned, {"outcome": "reconstructed", **figures}))
    return with_executions(project, entries)


def _in_own_axes(project: Project, burn: FileBurn) -> Triple:
    if burn.attitude != "inertial":
        return burn.dv_m_s
    centre_s = burn.ignition - scenario_of(project).epoch + burn.duration_s / 2
    return as_triple(to_rtn(states_of(project, np.array([centre_s]))[0]) @ burn.dv_m_s)
