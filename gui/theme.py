"""One palette, in light and dark. Its colours are Okabe and Ito's, safe for colour-blind users."""

from dataclasses import dataclass
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

import resources

# What a figure may ask for: a series by number, or one of these by name.
Colour = int | str


@dataclass(frozen=True)
class Theme:
    window: str
    surface: str
    line: str
    text: str
    muted: str
    accent: str
    selected: str
    good: str
    warning: str
    bad: str
    series: tuple[str, ...]

    def colour(self, which: Colour, alpha: int = 255) -> QColor:
        if isinstance(which, int):
            colour = QColor(self.series[which % len(self.series)])
        else:
            colour = QColor(getattr(self, which))
        colour.setAlpha(alpha)
        return colour


LIGHT = Theme(
    window="#F3F4F6",
    surface="#FFFFFF",
    line="#D5D9E0",
    text="#1C2128",
    muted="#5F6875",
    accent="#0072B2",
    selected="#DCEBF6",
    good="#007A59",
    warning="#9A6700",
    bad="#C04A00",
    series=("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
)
DARK = Theme(
    window="#1B1E24",
    surface="#252930",
    line="#3C424D",
    text="#E6E9EE",
    muted="#9BA4B2",
    accent="#56B4E9",
    selected="#2B4357",
    good="#3CC9A0",
    warning="#E6B450",
    bad="#FF8F57",
    series=("#56B4E9", "#F08A4B", "#2FC39B", "#DE93BE", "#F0E442", "#8C9EFF"),
)


def named(name: str) -> Theme:
    """Light, Dark, or for any other name whichever the system uses."""
    system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    return {"Light": LIGHT, "Dark": DARK}.get(name, DARK if system_is_dark else LIGHT)


def palette_of(theme: Theme) -> QPalette:
    palette = QPalette(QColor(theme.surface), QColor(theme.window))
    role = QPalette.ColorRole
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.HighlightedText), theme.text),
        ((role.Base, role.AlternateBase), theme.surface),
        ((role.PlaceholderText,), theme.muted),
        ((role.Highlight,), theme.selected),
        ((role.Link, role.Accent), theme.accent),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.muted))
    return palette


def style_sheet(theme: Theme) -> str:
    return Template(resources.path("window.qss").read_text("utf-8")).substitute(vars(theme))
