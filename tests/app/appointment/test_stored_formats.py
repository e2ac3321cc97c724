"""What users have stored opens whole: a file of each version of the session and the review format."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from app.analysis.offline import analyse_file
from app.errors import UserError
from app.events import Event, NoteEvent, RatingEvent, events_of
from app.session.reader import read_session
from app.session.review_notes import change_review, read_review, review_file
from drivers.files import open_recording
from dsp.fatigue.status import State

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def session(tmp_path):
    return Path(shutil.copy(DATA / "session-format-1.h5", tmp_path))


@pytest.mark.parametrize("version", [1, 2])
def test_every_sample_and_event_is_read_even_while_h5py_has_the_file_open(version, tmp_path):
    path = Path(shutil.copy(DATA / f"session-format-{version}.h5", tmp_path))
    with h5py.File(path) as file, open_recording(path) as recording, h5py.File(path):
        (stream,) = recording.streams
        samples = np.concatenate([block.samples for block in stream.blocks()])
        np.testing.assert_array_equal(samples, file["raw/emg/samples"][:])
        events = read_session(recording).events
        assert [json.loads(event.to_json()) for event in events] == list(map(json.loads, file["events"]))
        assert file.attrs["format_version"] == version and Event not in map(type, events)


def test_a_format_2_file_begins_with_the_clock_of_its_work_limit_and_has_its_corrections():
    analysis = analyse_file(DATA / "session-format-2.h5")
    # It was begun after 20 s of work, under a limit of 23 s.
    assert [(warning.time_s, warning.rule) for warning in analysis.warnings] == [(3, "work limit")] * 2
    assert analysis.warnings == analysis.shown_warnings and analysis.muscles[0].series["state"][-1, 0] == State.REST
    assert (analysis.setup.subject.code, analysis.setup.subject.condition) == ("P2", "saddle")
    assert [(note.time_s, note.text) for note in events_of(NoteEvent, analysis.events)] == [
        (-20, "before"),
        (7, "after"),
    ]
    assert [rating.value for rating in events_of(RatingEvent, analysis.events)] == [6]
    assert read_review(DATA / "session-format-2.h5").conclusion == "Take more breaks."


def test_an_event_of_a_later_version_keeps_all_that_it_holds():
    for stored in (
        {"time_s": 1.5, "kind": "cough", "loud": True},
        {"time_s": 2.0, "kind": "note", "text": "a", "by": 1},
    ):
        assert json.loads(Event.from_dict(stored).to_json()) == stored


@pytest.mark.parametrize("content", [b"", b"\0" * 40, b"excluded_s = [[1,", b"added_events = [{ kind = 'note' }]"])
def test_a_damaged_review_file_blocks_nothing_and_is_not_overwritten(session, myowatch, content):
    review_file(session).write_bytes(content)
    assert any("corrections made in review" in note for note in myowatch("analyze", session, "--json").json["notes"])
    change_review(session, lambda notes: notes.changed(code="S09"))
    assert myowatch("analyze", session, "--json").json["subject"]["code"] == "S09"
    assert [path.read_bytes() for path in session.parent.glob("*.damaged")] == ([content] if content else [])


def test_a_write_that_fails_leaves_the_review_file_as_it_was(session, monkeypatch):
    change_review(session, lambda notes: notes.changed(excluded_s=[(1, 2)]))
    before = review_file(session).read_text()
    assert before.startswith("format_version = 1")

    def fail(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(UserError, match="No space left"):
        change_review(session, lambda notes: notes.changed(code="S09"))
    assert review_file(session).read_text() == before and len(list(session.parent.iterdir())) == 2


def test_a_format_2_review_file_keeps_its_videos_and_its_choices_for_loads(tmp_path):
    shutil.copy(DATA / "review-format-2.toml", review_file(tmp_path / "a.h5"))
    notes = read_review(tmp_path / "a.h5")
    assert [(one.path, one.offset_s, one.stills_s) for one in notes.videos] == [
        ("a.h5.video-1.mp4", 34.72, (3.658, 13.471))
    ]
    assert (notes.load.mvc_file, notes.load.rest_file) == ("efforts.edf", "rest.edf")
    assert (notes.load.tasks, notes.load.pairs) == (("lifting",), (("biceps", "triceps"),))
