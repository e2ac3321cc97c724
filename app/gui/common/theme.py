"""Light and dark colours."""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

import resources
from dsp.fatigue.status import State


@dataclass(frozen=True)
class Theme:
    window: str
    card: str
    line: str
    text: str
    muted: str
    accent: str
    on_accent: str
    second: str
    good: str
    caution: str
    danger: str


LIGHT = Theme(
    "#eef1f4",
    "#ffffff",
    "#d3d9e0",
    "#1b2430",
    "#5b6776",
    "#0f6b8a",
    "#ffffff",
    "#c2570c",
    "#17794a",
    "#9a6200",
    "#c22f2f",
)
DARK = Theme(
    "#14181e",
    "#1e242c",
    "#37404c",
    "#e7ebf0",
    "#9ba7b5",
    "#56b8dc",
    "#0d1b22",
    "#f4a259",
    "#55c98c",
    "#f0b849",
    "#ff7b72",
)

_current = LIGHT


def colours() -> Theme:
    return _current


def faint(colour: str, alpha: int) -> QColor:
    tinted = QColor(colour)
    tinted.setAlpha(alpha)
    return tinted


def state_colour(state: State) -> str:
    theme = _current
    return {
        State.FINE: theme.good,
        State.RELAXED: theme.good,
        State.WATCH: theme.caution,
        State.REST: theme.danger,
        State.RECOVERING: theme.accent,
    }.get(state, theme.muted)


def apply_theme(dark: bool) -> None:
    global _current
    _current = theme = DARK if dark else LIGHT
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    # Restyling visits every widget, so it is done only for a change.
    if application.styleSheet() == _style_sheet(theme):
        return
    application.setStyle("Fusion")
    palette, role = QPalette(QColor(theme.card), QColor(theme.window)), QPalette.ColorRole
    for colour, roles in (
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.card, (role.Base, role.ToolTipBase)),
        (theme.window, (role.AlternateBase,)),
        (theme.accent, (role.Highlight, role.Link)),
        (theme.on_accent, (role.HighlightedText,)),
        (theme.muted, (role.PlaceholderText,)),
    ):
        for one in roles:
            palette.setColor(one, QColor(colour))
    for one in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, one, faint(theme.muted, 150))
    application.setPalette(palette)
    application.setStyleSheet(_style_sheet(theme))


def _style_sheet(t: Theme) -> str:
    def tint(colour: str, alpha: int) -> str:
        return faint(colour, alpha).name(QColor.NameFormat.HexArgb)

    tick = resources.FOLDER / ("tick-dark.svg" if t is DARK else "tick-light.svg")
    return f"""
    QWidget {{ font-size: 13px; }}
    [role=card] {{ background: {t.card}; border: 1px solid {t.line}; border-radius: 8px; }}
    [role=card][chosen=true] {{ border: 1px solid {t.accent}; }}
    [role=row] {{ border: 1px solid {t.line}; border-radius: 6px; }}
    [role=row]:hover, [role=row]:focus {{ border-color: {t.accent}; }}
    [role=figure] {{ font-size: 16px; font-weight: 600; }}
    [role=header] {{ background: {t.card}; border-bottom: 1px solid {t.line}; }}
    [role=title] {{ font-size: 22px; font-weight: 600; }}
    [role=heading] {{ font-size: 14px; font-weight: 600; }}
    [role=huge] {{ font-size: 40px; font-weight: 600; }}
    [role=muted] {{ color: {t.muted}; }}
    [role=small] {{ color: {t.muted}; font-size: 11px; }}
    [role=advice] {{ color: {t.caution}; font-size: 11px; font-weight: 600; }}
    [role=mistake] {{ color: {t.danger}; }}
    [role=alarm] {{ color: {t.danger}; font-size: 22px; font-weight: 600; }}
    [role=badge] {{ background: {tint(t.caution, 45)}; color: {t.caution}; border-radius: 4px; padding: 3px 8px;
        font-weight: 600; }}
    [role=banner] {{ background: {tint(t.danger, 35)}; border: 1px solid {t.danger}; border-radius: 6px;
        padding: 6px 10px; }}
    [role=warning] {{ background: {tint(t.danger, 35)}; border-top: 3px solid {t.danger}; }}
    [role=resting] {{ background: {tint(t.accent, 30)}; border-top: 3px solid {t.accent}; }}
    QToolBar {{ border: none; padding: 0; spacing: 0; }}
    QPushButton {{ background: {t.card}; border: 1px solid {t.line}; border-radius: 6px; padding: 6px 12px; }}
    QPushButton:hover, QPushButton:focus {{ border-color: {t.accent}; }}
    QPushButton:checked, QPushButton:pressed {{ background: {tint(t.accent, 40)}; border-color: {t.accent}; }}
    QPushButton[role=primary] {{ background: {t.accent}; color: {t.on_accent}; border-color: {t.accent};
        font-weight: 600; }}
    QPushButton[role=stop] {{ background: {t.danger}; color: {t.on_accent}; border-color: {t.danger};
        font-weight: 600; }}
    QPushButton[role=step] {{ background: transparent; border: none; border-radius: 0; padding: 11px 13px;
        border-bottom: 3px solid transparent; }}
    QPushButton[role=step]:checked {{ border-bottom-color: {t.accent}; color: {t.accent}; }}
    QPushButton[role=step]:hover, QPushButton[role=step]:focus {{ background: {tint(t.accent, 25)}; }}
    QPushButton:disabled {{ color: {tint(t.muted, 140)}; background: transparent; border-color: {t.line}; }}
    QPushButton[role=step]:disabled {{ border-color: transparent; }}
    QPushButton[role=small] {{ padding: 6px 4px; min-width: 22px; }}
    QPushButton[role=flat] {{ padding: 3px 10px; }}
    QPushButton[role=link] {{ background: transparent; border: none; color: {t.accent}; padding: 4px 0;
        text-align: left; }}
    QPushButton[role=link]:focus {{ text-decoration: underline; }}
    QCheckBox::indicator, QAbstractItemView::indicator {{ width: 14px; height: 14px; background: {t.card};
        border: 1px solid {t.muted}; border-radius: 3px; }}
    QCheckBox::indicator:checked, QAbstractItemView::indicator:checked {{ background: {t.accent};
        border-color: {t.accent}; image: url("{tick.as_posix()}"); }}
    QCheckBox::indicator:disabled {{ background: {t.line}; border-color: {t.line}; }}
    QRadioButton::indicator {{ width: 14px; height: 14px; background: {t.card}; border: 1px solid {t.muted};
        border-radius: 8px; }}
    QRadioButton::indicator:checked {{ width: 6px; height: 6px; border: 5px solid {t.accent}; }}
    QLineEdit, QPlainTextEdit {{ background: {t.card}; border: 1px solid {t.line}; border-radius: 4px; padding: 3px; }}
    QLineEdit:focus, QPlainTextEdit:focus {{ border-color: {t.accent}; }}
    QTabWidget::pane {{ background: {t.card}; border: 1px solid {t.line}; border-radius: 8px; }}
    QTabBar::tab {{ padding: 5px 10px; color: {t.muted}; border-bottom: 2px solid transparent; }}
    QTabBar::tab:selected {{ color: {t.accent}; border-bottom-color: {t.accent}; }}
    QScrollArea, QScrollArea > QWidget > QWidget[role=plain] {{ border: none; background: transparent; }}
    QListWidget, QTableWidget {{ border: none; background: {t.card}; gridline-color: {t.line}; }}
    QTableWidget::item {{ padding: 0 6px; }}
    QListWidget::item {{ padding: 6px; border-radius: 4px; }}
    QListWidget[role=wrapped]::item {{ padding: 0; }}
    QScrollBar {{ background: transparent; border: none; }}
    QScrollBar:vertical {{ width: 12px; }}
    QScrollBar:horizontal {{ height: 12px; }}
    QScrollBar::handle {{ background: {tint(t.muted, 120)}; border-radius: 4px; margin: 2px; }}
    QScrollBar::handle:vertical {{ min-height: 28px; }}
    QScrollBar::handle:horizontal {{ min-width: 28px; }}
    QScrollBar::handle:hover {{ background: {t.muted}; }}
    QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
    QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
    QListWidget::item:selected {{ background: {tint(t.accent, 45)}; color: {t.text}; }}
    QHeaderView::section {{ background: {t.card}; color: {t.muted}; border: none; border-bottom: 1px solid {t.line};
        padding: 4px 8px; }}
    QTableWidget {{ selection-background-color: {t.window}; selection-color: {t.text}; outline: none; }}
    QProgressBar {{ background: {t.line}; border: none; border-radius: 4px; max-height: 8px; color: transparent; }}
    QProgressBar::chunk {{ background: {t.accent}; border-radius: 4px; }}
    QStatusBar {{ background: {t.card}; border-top: 1px solid {t.line}; }}
    QStatusBar::item {{ border: none; }}
    QSplitter::handle {{ background: transparent; }}
    """
