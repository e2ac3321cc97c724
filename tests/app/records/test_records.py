"""Subjects' records, from session files whose right figures are known."""

import csv
import io
import shutil
import zipfile

import h5py
import numpy as np
import pytest
from pypdf import PdfReader

from app.analysis.inputs import analyse_input
from app.errors import UserError
from app.events import AlertingEvent
from app.folders import cache_folder
from app.records.catalogue import catalogue
from app.records.personal_data import PersonalData
from app.records.progress import VisitChange, change_since_last_visit
from app.records.visit_figures import LOAD, PEAK_LOAD, Measure, figures_of
from app.records.visits import people
from app.report.progress_pages import before_and_after, progress_table
from app.report.saving import save_document
from app.session.recent import remember, remembered
from app.session.review_notes import Video, change_review, read_review
from app.setup import Subject
from dsp.settings import Alerting
from tests.app.analysis.shifts import session_of, work
from tests.app.records.visits import MUSCLE, exercise, rating, write_visit


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "recordings"
    write_visit(folder / "a.h5", "S01", "2026-03-02T10:00", 20, [rating(4), rating(7), exercise(6)])
    write_visit(folder / "old" / "b.h5", "s01 ", "2026-04-06T10:00", 12, [rating(3), exercise(9)])
    write_visit(folder / "c.h5", "S02", "2026-03-03T10:00", 30)
    return folder


def person(folder, code):
    return next(one for one in people(catalogue(folder)) if one.code.upper() == code)


def test_recordings_on_disk_appear_by_themselves_and_other_files_do_no_harm(folder, tmp_path):
    (folder / "empty.h5").touch()
    (folder / "cut.h5").write_bytes((folder / "a.h5").read_bytes()[:3000])
    shutil.copy(folder / "a.h5", folder / "copy of a.h5")
    write_visit(folder / "nobody.h5", "", "2026-03-04T10:00", 10)
    remember("recent", write_visit(tmp_path / "elsewhere.h5", "S03", "2026-01-05T10:00", 10))
    found = people(catalogue(folder))
    assert [(one.code, len(one.visits), len(one.files)) for one in found] == [
        ("s01", 2, 3),
        ("S02", 1, 1),
        ("S03", 1, 1),
    ]
    shutil.rmtree(cache_folder())
    assert people(catalogue(folder)) == found


def test_a_corrected_code_moves_the_recording_at_once(folder):
    assert len(person(folder, "S02").visits) == 1
    change_review(folder / "a.h5", lambda notes: notes.changed(code="S02"))
    assert [len(person(folder, code).visits) for code in ("S01", "S02")] == [1, 2]


def test_progress_in_load_ratings_and_time_in_target(folder):
    for _ in ("worked out", "from the cache"):
        table = progress_table([figures_of(visit) for visit in person(folder, "S01").visits])
        rows = {row[1].split(",")[0]: row[2:] for row in table.rows}
        assert table.headings[2:] == ["2026-03-02", "2026-04-06"]
        assert rows["Typical load (% MVC)"] == ["20", "12"]
        assert (rows["Highest rating (of 10)"], rows["Time in target"]) == (["7", "3"], ["60", "90"])


def test_a_visits_load_is_that_of_all_its_seconds_together(tmp_path):
    write_visit(tmp_path / "a.h5", "S", "2026-03-02T10:00", 10, seconds=30, condition="saddle")
    write_visit(tmp_path / "b.h5", "S", "2026-03-02T11:00", 40, seconds=10, condition="office")
    (visit,) = person(tmp_path, "S").visits
    load, peak = (Measure(title, MUSCLE, "% MVC") for title in (LOAD, PEAK_LOAD))
    assert [figures_of(visit).values[measure] for measure in (load, peak)] == pytest.approx([10, 40], rel=0.02)
    assert figures_of(visit.under("office")).values[load] == pytest.approx(40, rel=0.02)


def test_percent_rve_is_never_compared_with_percent_mvc(folder):
    write_visit(folder / "d.h5", "S02", "2026-05-04T10:00", 90, kind="rve")
    change = change_since_last_visit(folder / "d.h5")
    assert not any("load" in sentence for sentence in change.sentences())
    assert [MUSCLE, LOAD, "30 % MVC", "–", ""] in change.rows()


def test_the_change_since_the_last_visit_and_its_page(folder, tmp_path):
    assert change_since_last_visit(folder / "a.h5") is None
    sentences = change_since_last_visit(folder / "old" / "b.h5", folder).sentences()
    assert "The typical load on the left shoulder top went from 20 to 12 % of its maximum." in sentences
    assert "The highest rating of discomfort went from 7 to 3 of 10." in sentences
    change = VisitChange(*map(figures_of, person(folder, "S01").visits))
    save_document(before_and_after("<b>S01", change), tmp_path / "page.pdf", lambda share: None)
    (page,) = PdfReader(tmp_path / "page.pdf").pages
    assert "<b>S01" in page.extract_text() and "−8 points" in page.extract_text()


def test_a_return_visit_has_the_last_setup_and_nothing_of_that_day(folder):
    limit = AlertingEvent(muscle=MUSCLE, settings=Alerting(work_limit_s=900).model_dump())
    write_visit(folder / "d.h5", "S02", "2026-05-04T10:00", 10, [limit], condition="saddle", notes="Slept badly")
    subject, setup = person(folder, "S02").returning()
    assert subject == Subject(code="S02", task="violin") and setup.subject == Subject()
    assert (setup.muscles[0].name, setup.muscles[0].reference_rms, setup.warning.work_limit_s) == (MUSCLE, None, 900)


@pytest.fixture
def data(folder, tmp_path):
    for name in ("own.mp4", "both.mp4", "thesis.docx", "recordings/a.pdf", "recordings/ab.pdf"):
        (tmp_path / name).write_text(name)
    videos = [Video(path=path) for path in ("../own.mp4", str(tmp_path / "both.mp4"), "../thesis.docx")]
    change_review(folder / "a.h5", lambda notes: notes.changed(videos=videos))
    change_review(folder / "c.h5", lambda notes: notes.changed(videos=videos[1:2]))
    return PersonalData.of(person(folder, "S01"), catalogue(folder))


def test_an_export_holds_all_of_one_person_and_opens_elsewhere(data, folder, tmp_path):
    data.export(tmp_path / "out.zip")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        archive.extractall(tmp_path / "there")
        names = sorted(name.rpartition("/")[2] for name in archive.namelist())
        table = list(csv.DictReader(io.StringIO(archive.read("visits.csv").decode("utf-8-sig"))))
    assert names == ["a.h5", "a.h5.review.toml", "a.pdf", "b.h5", "own.mp4", "visits.csv"]
    assert np.round([float(row["value"]) for row in table if row["measure"] == LOAD]).tolist() == [20, 12]
    copy = tmp_path / "there" / "recording 1" / "a.h5"
    assert copy.read_bytes() == (folder / "a.h5").read_bytes()
    assert (copy.parent / read_review(copy).videos[0].path).read_text() == "own.mp4"
    with pytest.raises(UserError, match="already exists"):
        data.export(tmp_path / "out.zip")


def test_deletion_takes_all_of_one_person_and_nothing_else(data, folder, tmp_path):
    remember("recent", folder / "a.h5")
    list(map(figures_of, data.person.visits))
    assert data.describe().startswith("2 recordings, 2 side files and 1 video from 2 visits")
    data.delete()
    left = sorted(path.name for path in tmp_path.rglob("*") if path.is_file())
    assert left == ["ab.pdf", "both.mp4", "c.h5", "c.h5.review.toml", "thesis.docx"] and remembered("recent") == []
    assert [b"S02" in path.read_bytes() for path in cache_folder().rglob("*") if path.is_file()] == [True]


def test_a_file_that_cannot_be_deleted_is_named_and_stays_the_persons(data, folder, monkeypatch):
    unlink = type(folder).unlink

    def refuse(path, missing_ok=False):
        if path.name == "a.h5":
            raise PermissionError(13, "Permission denied")
        unlink(path, missing_ok)

    monkeypatch.setattr(type(folder), "unlink", refuse)
    with pytest.raises(UserError, match=r"a\.h5 \(Permission denied\)"):
        data.delete()
    assert [entry.path.name for entry in person(folder, "S01").files] == ["a.h5"]
    assert (folder / "a.h5.review.toml").exists()


def worked(path, when, *stretches, **warning):
    muscle = {"name": MUSCLE, "channels": 1, "reference_rms": 1000}
    session_of(path, work(*stretches), subject={"code": "P9"}, muscles=[muscle], warning=warning)
    with h5py.File(path, "r+") as file:
        file.attrs["created"] = f"{when}:00+00:00"
    return analyse_input(path).results.muscles[0].summary


def test_a_visits_verdict_comes_with_its_limits_and_the_share_judged(tmp_path):
    first = worked(tmp_path / "a.h5", "2026-03-01T10:00", (100, 70))
    second = worked(tmp_path / "b.h5", "2026-03-08T10:00", (100, 70), work_limit_s=30)
    visits = [figures_of(visit) for visit in person(tmp_path, "P9").visits]
    rows = {row[1]: row[2:] for row in progress_table(visits).rows}
    assert rows["Fatigue"] == ["No sign", "No sign, over a limit"]
    assert rows["Warnings of a limit"] == ["0", str(second.limit_warnings)]
    assert rows["Work judged (%)"] == [f"{100 * one.judged_share:.0f}" for one in (first, second)]
    assert "of a limit on work or load. Before, it had no such warning." in VisitChange(*visits).sentences()[0]
    assert "Warnings of a limit" not in [row[1] for row in progress_table(visits[:1]).rows]


def test_one_short_recording_does_not_clear_a_visit_that_was_mostly_unjudged(tmp_path):
    assert worked(tmp_path / "a.h5", "2026-03-01T10:00", (100, 60)).verdict == "no sign"
    assert worked(tmp_path / "b.h5", "2026-03-01T11:00", (100, 3), (np.nan, 90)).verdict == "cannot judge"
    assert figures_of(person(tmp_path, "P9").visits[0]).verdicts == {MUSCLE: "cannot judge"}
