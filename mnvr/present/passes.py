"""Passes, beta angles and eclipses."""

import math
from collections.abc import Sequence

import numpy as np

from dynamics.arrays import Array
from mnvr.flight.geometry.site_view import RelayGeometry
from mnvr.present.tables import Column, Summary, Table
from mnvr.present.words import count_of


def _middle(values: Array | None) -> float | None:
    return None if values is None else float(values[len(values) // 2])


def geometry_summary(views: Sequence[RelayGeometry]) -> Summary:
    events = Table.of(
        "events",
        "At each event",
        views,
        Column("name", "Event"),
        Column("epoch", "Epoch ({scale})", "", lambda v: v.epoch + v.event_s),
        Column("elevation_deg", "Elevation (°)", ".1f", lambda v: _middle(v.elevation_deg)),
        Column("range_km", "Range (km)", ".0f", lambda v: _middle(v.range_km)),
        Column("sun_beta_deg", "Sun β (°)", "+.1f", lambda v: v.betas_deg[0]),
        Column("earth_beta_deg", "Earth β (°)", "+.1f", lambda v: v.betas_deg[1]),
        Column(
            "longest_eclipse_s",
            "Longest eclipse (s)",
            ".0f",
            lambda v: np.diff(v.shadows_s).max(initial=0.0),
        ),
    )
    passes = Table(
        "passes",
        "Passes",
        [
            Column("event", "Event"),
            Column("rise", "Rise ({scale})"),
            Column("peak"),
            Column("set"),
            Column("duration_s", "Lasts (s)", ".0f"),
            Column("peak_elevation_deg", "Peak elevation (°)", ".1f"),
            Column("peak_range_km", "Range at peak (km)", ".0f"),
            Column("sees_earth", "Sees Earth at peak"),
            Column("earth_view_share", "For this share", ".0%"),
        ],
        [
            [
                v.name,
                *(v.epoch + t for t in (p.rise_s, p.peak_s, p.set_s)),
                p.set_s - p.rise_s,
                math.degrees(p.peak_elevation),
                p.peak_range_km,
                *earth_view,
            ]
            for v in views
            for p, earth_view in zip(v.passes, v.earth_views, strict=True)
        ],
    )
    eclipses = Table(
        "eclipses",
        "Eclipses",
        [Column("start"), Column("stop"), Column("duration_s"), Column("umbra_s")],
        [
            [
                v.epoch + start_s,
                v.epoch + stop_s,
                stop_s - start_s,
                np.diff(np.clip(v.umbras_s, start_s, stop_s)).sum(),
            ]
            for v in views
            for start_s, stop_s in v.shadows_s.tolist()
        ],
    )
    unplaced = [
        f'"{view.name}" has no site, so it has no passes.' for view in views if not view.site
    ]
    headline = (
        f"{count_of(len(passes.rows), 'pass', 'passes')} and "
        f"{count_of(len(eclipses.rows), 'eclipse')}."
    )
    return Summary(headline, [events, passes, eclipses], {}, unplaced)
