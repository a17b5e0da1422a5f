"""Elements, mean-period estimate and upkeep."""

import math
from dataclasses import replace

import numpy as np

from dynamics.arrays import Array
from dynamics.time.dates import format_clock
from mnvr.campaign.studies.maintenance import Maintenance
from mnvr.flight.elements import ElementHistory
from mnvr.flight.mean_period import PeriodChange
from mnvr.present.burn_sheet import ORBIT_ROWS
from mnvr.present.plans import plan_summary
from mnvr.present.tables import Column, Summary, Table, figures
from mnvr.present.words import count_of, day_of
from mnvr.scenario.overview import Overview


def elements_table(history: ElementHistory, *more: tuple[Column, Array]) -> Table:
    mean, now = history.mean, history.osculating
    return Table.of_arrays(
        "",
        "Periods, and mean elements in the equator frame of date",
        (Column("seconds"), history.t_s),
        (Column("epochs", "Date ({scale})"), [history.epoch + t for t in history.t_s.tolist()]),
        (Column("osculating_period_s", "Osculating (s)", ".3f"), now.period_s),
        (Column("mean_period_s", "Mean (s)", ".3f"), mean.period_s),
        (Column("nodal_period_s", "Nodal (s)", ".3f"), mean.nodal_period_s),
        (Column("mean_a_km", "a (km)", ".4f"), mean.a_km),
        (Column("mean_e", "e", ".6f"), mean.e),
        (Column("mean_i_deg", "i (°)", ".4f"), np.degrees(mean.inclination)),
        (Column("mean_node_deg"), np.degrees(mean.node)),
        (Column("mean_periapsis_deg", "ω (°)", ".2f"), np.degrees(mean.periapsis)),
        (Column("mean_anomaly_deg"), np.degrees(mean.mean_anomaly)),
        (Column("node_lmst_h", "Node LMST", "clock"), history.node_lmst_h),
        (Column("osculating_a_km"), now.a_km),
        (Column("osculating_e"), now.e),
        (Column("osculating_i_deg"), np.degrees(now.inclination)),
        (Column("true_anomaly_deg"), np.degrees(now.true_anomaly) % 360),
        *more,
    )


def elements_summary(history: ElementHistory) -> Summary:
    periods_s = history.mean.period_s
    headline = (
        f"The mean period starts at {periods_s[0]:.3f} s and ends at {periods_s[-1]:.3f} s, while "
        f"the osculating one swings over {np.ptp(history.osculating.period_s):.1f} s."
    )
    return Summary(headline, [elements_table(history)], {"epoch": history.epoch}, history.notes)


def overview_summary(found: Overview) -> Summary:
    orbit, low_km, high_km = found.orbit, *found.orbit.altitudes_km
    values = {title: read(orbit) for title, read in ORBIT_ROWS.items()}
    values |= {
        "Node LTST": format_clock(found.node_ltst_h),
        "Ground-track walk (km west)": f"{found.walk_west_km:.1f}",
    }
    values["Drag (mm/s an orbit)"] = f"{found.drag_mm_s:.3f}"
    if found.ls_deg is not None:
        values["Ls (°)"] = f"{found.ls_deg[0]:.1f}"
    headline = (
        f"A {low_km:.0f} by {high_km:.0f} km orbit of {found.scenario.model.body}, inclined "
        f"{math.degrees(orbit.mean.inclination):.2f}°, that crosses the equator northwards every "
        f"{orbit.mean.nodal_period_s:.1f} s, at {format_clock(orbit.node_lmst_h)[:5]} LMST."
    )
    return Summary(
        headline, [figures("orbit", "The mean orbit at the epoch", list(values.items()))]
    )


def period_summary(change: PeriodChange, days: float, mean_period_s: float) -> Summary:
    headline = (
        f"{change.dv_m_s:+.5f} m/s changes the mean period of {mean_period_s:.3f} s by "
        f"{change.period_change_s:+.4f} s and the semi-major axis by {change.a_change_km:+.4f} km, "
        f"and makes the orbiter {abs(change.delay_s):.1f} s "
        f"{'later' if change.delay_s > 0 else 'earlier'} after {days:g} days."
    )
    return Summary(headline, (), vars(change) | {"days": days, "mean_period_s": mean_period_s})


def maintenance_summary(result: Maintenance) -> Summary:
    history, summary = result.history, plan_summary(result.plan)
    later = [burn for burn in result.plan.burns if burn.ignition - history.epoch >= result.start_s]
    cost_m_s = sum(burn.dv_m_s for burn in later)
    headline = (
        f"Maintenance takes {count_of(len(later), 'burn')} and {cost_m_s:.3f} m/s up to "
        f"{day_of(history.epoch + history.t_s[-1])}, when the walk's error is "
        f"{result.walk_error_km[-1]:+.1f} km, against a band of ±{result.band_km:g} km."
    )
    if result.plan.goals:
        whole = f"{count_of(len(result.plan.burns), 'burn')} and {result.plan.total_dv_m_s:.3f} m/s"
        headline = f"The plan takes {whole} in all." + f" After the goals: {headline}" * bool(later)
    table = elements_table(history, (Column("walk_error_km"), result.walk_error_km))
    for_programs = replace(table, columns=[replace(column, title="") for column in table.columns])
    frozen = result.frozen
    values = {
        "epoch": history.epoch,
        "upkeep_dv_m_s": cost_m_s,
        "band_km": result.band_km,
        "frozen_e": frozen and abs(frozen),
        "frozen_periapsis_deg": frozen and math.degrees(math.atan2(frozen.imag, frozen.real)) % 360,
    }
    return Summary(
        headline, [*summary.tables[:3], for_programs], summary.values | values, summary.notes
    )
