"""Notes that many muscles share."""

from app.analysis.notes import said_once


def test_a_note_on_many_muscles_is_given_once_and_names_them_all():
    notes = [("A", "poor."), *((name, "idle.") for name in "ABCDEFG"), ("G", "poor.")]
    assert said_once(notes) == ["A: poor.", "Each of A, B, C, D, E, F and G: idle.", "G: poor."]
