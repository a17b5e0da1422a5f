"""Laying the report out on pages."""

import html
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from PySide6.QtCore import QMarginsF, QRectF, Qt
from PySide6.QtGui import QPageSize, QPainter, QPdfWriter, QTextDocument
from PySide6.QtWidgets import QApplication

import mnvr
from gui.globe.drawing import Viewpoint, draw_globe_and_sky, draw_map
from gui.plots.figure import Figure
from gui.plots.view import PlotView
from gui.report.contents import Block, Contents, Heading, Words
from gui.theme import LIGHT
from mnvr.campaign.studies.scene import Snapshot
from mnvr.files.text import one_line
from mnvr.files.writing import write_file
from mnvr.present.tables import Table

# In pixels at 96 to the inch, on A4.
_RESOLUTION, _MARGIN, _WIDTH, _BOTTOM = 96, 56, 682, 1050
_GAP, _FIGURE_HEIGHT, _FIGURE_ZOOM = 10, 215, 0.75
_PICTURE_HEIGHT = 390
_ROWS_AT_ONCE = 30
_STYLES = {
    "title": "font-size: 24px; font-weight: 600",
    "heading": f"font-size: 16px; font-weight: 600; color: {LIGHT.accent}",
    "answer": "font-size: 14px; font-weight: 600",
    "body": "font-size: 11px",
    "small": f"font-size: 9px; color: {LIGHT.muted}",
}


@dataclass(frozen=True)
class _Piece:
    height: float
    paint: Callable[[QPainter], None]
    # A heading or a lead-in never ends a page.
    leads: bool = False


def _text_piece(markup: str, gap: float = _GAP, leads: bool = False) -> _Piece:
    document = QTextDocument()
    document.setDefaultFont(QApplication.font())
    document.setDocumentMargin(0)
    document.setHtml(f'<body style="color: {LIGHT.text}">{markup}</body>')
    document.setTextWidth(_WIDTH)
    return _Piece(document.size().height() + gap, document.drawContents, leads)


def _paragraph(text: str, style: str) -> str:
    return f'<div style="{_STYLES[style]}">{html.escape(one_line(text))}</div>'


def _table_pieces(table: Table, scale: str) -> Iterator[_Piece]:
    aligns = ["right" if table.is_numeric(index) else "left" for index in table.shown]
    # Words may wrap; dates and numbers may not.
    wraps = [
        not table.is_numeric(i) and all(isinstance(r[i], str) for r in table.rows)
        for i in table.shown
    ]

    pads = [f"padding-left: {3 + 14 * table.follows_a_number(n)}px" for n in range(len(aligns))]

    def line(cells: Sequence[str], style: str, may_wrap: Sequence[bool]) -> str:
        spaces = ("normal" if wrap else "pre" for wrap in may_wrap)
        return "".join(
            f'<td align="{align}" style="{style}; {pad}; white-space: '
            f'{space}">{html.escape(c)}</td>'
            for c, align, pad, space in zip(cells, aligns, pads, spaces, strict=True)
        )

    head = line(
        table.headings(scale),
        f"color: {LIGHT.muted}; border-bottom: 1px solid {LIGHT.muted}",
        [True] * len(aligns),
    )
    rows = table.texts(scale)
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        body = "".join(
            f"<tr>{line(row, f'border-bottom: 1px solid {LIGHT.line}', wraps)}</tr>"
            for row in chunk
        )
        yield _text_piece(
            f'<div style="font-size: 11px; font-weight: 600">{html.escape(table.title)}</div>'
            '<table width="100%" cellpadding="3" style="font-size: 9px; border-collapse: '
            'collapse">'
            f"<tr>{head}</tr>{body}</table>",
            _GAP + 4,
        )


def _paint_figures(figures: Sequence[Figure], scale: str, painter: QPainter) -> None:
    width = _WIDTH / len(figures)
    for index, figure in enumerate(figures):
        view = PlotView()
        view.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        view.resize(round(width / _FIGURE_ZOOM), round(_FIGURE_HEIGHT / _FIGURE_ZOOM))
        view.show()
        view.show_figure(figure, scale, LIGHT)
        view.settle()
        view.paint_on(painter, QRectF(index * width, 0, width, _FIGURE_HEIGHT))
        view.hide()
        view.deleteLater()


def _pieces(block: Block, scale: str) -> Iterator[_Piece]:
    if isinstance(block, Heading):
        yield _Piece(_GAP, lambda _: None, True)
        yield _text_piece(_paragraph(block.text, "heading"), 6, True)
    elif isinstance(block, Words):
        small = block.style == "small"
        yield _text_piece(_paragraph(block.text, block.style), 2 if small else _GAP, True)
    elif isinstance(block, Table):
        yield from _table_pieces(block, scale)
    elif isinstance(block, Snapshot):
        area, view = QRectF(0, 0, _WIDTH, _PICTURE_HEIGHT), Viewpoint.over(block)
        height = _PICTURE_HEIGHT + _GAP
        yield _Piece(
            height, lambda painter: draw_globe_and_sky(painter, area, block, view, scale, 3)
        )
        yield _Piece(height, lambda painter: draw_map(painter, area, block, scale, 3))
    elif block:
        yield _Piece(_FIGURE_HEIGHT + _GAP, partial(_paint_figures, block, scale))


def _paginate(pieces: Sequence[_Piece]) -> list[list[_Piece]]:
    pages: list[list[_Piece]] = [[]]
    group: list[_Piece] = []
    for piece in pieces:
        group.append(piece)
        if piece.leads and sum(item.height for item in group) < _BOTTOM / 3:
            continue
        if pages[-1] and _MARGIN + sum(item.height for item in [*pages[-1], *group]) > _BOTTOM:
            pages.append([])
        pages[-1] += group
        group = []
    pages[-1] += group
    return pages


def write_pdf(
    contents: Contents, path: Path, *, replace: bool, pause: Callable[[], None] = lambda: None
) -> None:
    """``pause`` is called between pieces, so that a window can go on painting."""
    write_file(path, partial(_draw, contents, pause), replace=replace)


def _draw(contents: Contents, pause: Callable[[], None], path: Path) -> None:
    pages = _paginate(
        [piece for block in contents.blocks for piece in _pieces(block, contents.scale)]
    )
    writer = QPdfWriter(str(path))
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(_RESOLUTION)
    writer.setTitle(contents.title)
    writer.setCreator(f"mnvr {mnvr.__version__}")
    painter = QPainter(writer)
    try:
        for number, page in enumerate(pages, 1):
            if number > 1:
                writer.newPage()
            foot = (
                f"{one_line(contents.title)[:90]}  ·  mnvr {mnvr.__version__}  ·  page {number} "
                f"of {len(pages)}"
            )
            top = float(_MARGIN)
            for piece in page:
                _paint_at(painter, piece, top)
                top += piece.height
                pause()
            _paint_at(painter, _text_piece(_paragraph(foot, "small")), _BOTTOM + 16)
    finally:
        finished = painter.end()
    if not finished or not path.read_bytes().rstrip().endswith(b"%%EOF"):
        raise OSError("the PDF could not be stored whole")


def _paint_at(painter: QPainter, piece: _Piece, top: float) -> None:
    painter.save()
    painter.translate(_MARGIN, top)
    piece.paint(painter)
    painter.restore()
