"""What every command shares: results on standard output, and progress on standard error.

It imports numpy only once it is used, so that help is instant.
"""

import json
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import mnvr
from dynamics import progress

if TYPE_CHECKING:
    from mnvr.present.tables import Summary, Table

_QUIET_S = 2.0
_WIDTH_OF_A_PIPE = 220
# rich is slow, so it has only a short table that must be folded, or has double-width characters.
_MOST_FOLDED_ROWS, _WIDE = 150, "\u1100"


@contextmanager
def showing_progress() -> Iterator[None]:
    """A bar on a terminal. In a log, a line every few seconds, and one at once for compiling."""
    if not sys.stderr.isatty():
        said_at, said = time.monotonic(), ""

        def log(fraction: float, text: str) -> None:
            nonlocal said_at, said
            if time.monotonic() - said_at > _QUIET_S or (text == progress.COMPILING != said):
                print(f"{text or 'Working'} ({fraction:.0%})", file=sys.stderr, flush=True)
                said_at, said = time.monotonic(), text

        with progress.watch(log):
            yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1.0)
        with progress.watch(lambda done, text: bar.update(task, completed=done, description=text)):
            yield


def show(
    summary: "Summary", as_json: bool, scale: str | None, of: "mnvr.Project | None" = None
) -> None:
    """``of`` is a project whose orbit was used, so that the doubts about its files are shown."""
    from dynamics.time.dates import scale_named
    from mnvr.files.text import one_line

    scale = scale_named(scale or ("TDB" if as_json else "UTC"))
    if of is not None:
        from mnvr.scenario.reading.file_warnings import file_warnings
        from mnvr.scenario.scenario import scenario_of

        said = *scenario_of(of).notes, *file_warnings(of)
        summary = summary.noting(*(note for note in said if note not in summary.notes))
    if as_json:
        print(json.dumps(summary.as_json(scale), allow_nan=False))
    else:
        print(one_line(summary.headline))
        for table in summary.tables:
            if table.rows and table.shown:
                print(f"\n{table.title}")
                _print_table(table, scale)
    for note in summary.notes:
        print(f"Note: {one_line(note)}", file=sys.stderr)


def write_table(table: "Table", path: Path, force: bool, scale: str | None) -> str:
    """As CSV. Returns a note that says so."""
    from dynamics.time.dates import scale_named
    from mnvr.files.writing import text_writer, write_file
    from mnvr.present.words import count_of

    write_file(path, text_writer(table.csv_lines((), scale_named(scale or "TDB"))), replace=force)
    return f"Wrote {count_of(len(table.rows), 'row')} to {path}."


def check_trajectory_file(path: Path | None, force: bool) -> None:
    """Before the work, so that none is lost to a wrong name."""
    from mnvr.files.writing import refuse_existing
    from mnvr.formats.trajectories import trajectory_format

    if path:
        trajectory_format(path.name)
        refuse_existing([] if force else [path])


def date_in(option: str, text: str | None) -> "mnvr.Epoch | None":
    from mnvr.files.text import located

    with located(option):
        return mnvr.Epoch.parse(text) if text else None


def _print_table(table: "Table", scale: str) -> None:
    rows = [table.headings(scale), *table.texts(scale)]
    numeric = list(map(table.is_numeric, table.shown))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    width = sum(widths) + 3 * (len(widths) - 1)
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else _WIDTH_OF_A_PIPE
    if len(rows) > _MOST_FOLDED_ROWS or (
        width <= room and max(map(max, filter(None, chain(*rows)))) < _WIDE
    ):
        sides = (">" if right else "<" for right in numeric)
        layout = "   ".join(f"{{:{side}{w}}}" for side, w in zip(sides, widths, strict=True))
        heading, *lines = (layout.format(*row).rstrip() for row in rows)
        print(heading, "─" * width, *lines, sep="\n")
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    ruled = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading, right in zip(rows[0], numeric, strict=True):
        ruled.add_column(Text(heading), justify="right" if right else "left", overflow="fold")
    for row in rows[1:]:
        ruled.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else _WIDTH_OF_A_PIPE).print(ruled)
