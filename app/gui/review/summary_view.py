"""What Review opens on."""

from PySide6.QtCore import Signal

from app.gui.review.following import ReviewView


class SummaryView(ReviewView):
    """`muscle_chosen` gives a muscle's number, and the time worth looking at."""

    muscle_chosen = Signal(int, float)
