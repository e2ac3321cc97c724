"""Other people's videos: the right frame, the right way up, from the command line and in a report."""

import re
import sys
from contextlib import closing, suppress

import numpy as np
import pytest
from PIL import Image

pytest.importorskip("av")

import av

from app.events import WarningEvent
from app.session.review_notes import read_review
from app.video.footage import Footage, kept_stills, open_video
from app.video.links import forget_stills, keep_still, link
from drivers.source import Block
from tests.sessions import write_session
from tests.signals import tone
from tests.videos import number_in, numbered, write_phone_video

UNEVEN_S = np.cumsum([0, *np.random.default_rng(0).choice([0.02, 0.03, 0.04, 0.2], 149)])


@pytest.fixture
def session(tmp_path):
    (tmp_path / "visit").mkdir()
    write_session(path := tmp_path / "visit" / "a.h5", [Block(np.rint(tone(14, 90, 500, 1000)).astype(np.int16))])
    return path


@pytest.fixture
def phone(session):
    return write_phone_video(session.with_name("IMG 1 ü.MOV"), np.arange(100) / 10, rate=10)


@pytest.mark.parametrize(
    ("name", "codec", "start_s"),
    [("a.mp4", "libx264", 0), ("a.mov", "libx265", 0), ("a.mkv", "libx264", 2), ("a.mts", "libx264", 7),
     ("a.webm", "libvpx", 0)],
)  # fmt: skip
def test_a_variable_frame_rate_gives_the_right_frame_in_any_order(tmp_path, name, codec, start_s):
    path = write_phone_video(tmp_path / name, start_s + UNEVEN_S, codec)
    with closing(open_video(path)) as video:
        for number in [*np.random.default_rng(1).permutation(150)[:40], *range(150), 0]:
            assert number_in(video.picture_at(UNEVEN_S[number])) == number
            assert number_in(video.picture_at(UNEVEN_S[number] + 0.015)) == number
        assert video.picture_at(-0.1) is None and video.picture_at(UNEVEN_S[-1] + 0.5) is None
        for step in (-1, 0, 1):
            assert video.frame_time(UNEVEN_S[80] + 0.01, step) == pytest.approx(UNEVEN_S[80 + step], abs=1e-3)


@pytest.mark.parametrize("name", ["a.mp4", "a.mov", "a.mkv", "a.mts"])
def test_the_length_reaches_the_last_frame_of_a_video_that_slows_down(tmp_path, name):
    """As in failing light. With frames stored out of order, an MP4 file then states too short a length."""
    times_s = [*np.arange(90) / 30, *np.arange(3, 7.9, 0.3)]
    with closing(open_video(write_phone_video(tmp_path / name, times_s))) as video:
        assert 7.8 < video.duration_s < 7.9 and not video.note
        assert number_in(video.picture_at(video.duration_s)) == len(times_s) - 1
        assert number_in(video.picture_at(0)) == 0


@pytest.mark.parametrize("name", ["cut.mp4", "cut.mkv"])
def test_a_video_whose_copying_was_broken_off_says_so_and_gives_its_true_length(myowatch, session, name):
    options = {"movflags": "faststart"} if name.endswith("mp4") else {}
    cut = write_phone_video(session.with_name(name), np.arange(400) / 10, rate=10, options=options)
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 2 // 3])
    with av.open(str(cut)) as container, suppress(av.InvalidDataError):
        for frame in container.decode(video=0):
            last_s = frame.time
    (listed,) = myowatch("video", session, "--attach", cut, "--offset", 0, "--json").json["videos"]
    assert listed["duration_s"] == pytest.approx(last_s, abs=0.6) and last_s < 30
    assert "cut short, from 40.0 s" in listed["problem"] and "cut short" in myowatch("video", session).out


def test_an_old_camcorders_avi(tmp_path):
    with closing(
        open_video(write_phone_video(tmp_path / "a.avi", np.arange(99) / 25, "mpeg4", rate=25, clock=25))
    ) as v:
        assert [number_in(v.picture_at(n / 25)) for n in (70, 3, 98, 41)] == [70, 3, 98, 41]


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("degrees", [0, 90, 180, -90])
def test_a_turned_phone_comes_out_upright(tmp_path, degrees, mirrored):
    path = write_phone_video(tmp_path / "a.mp4", np.arange(14) / 10, degrees=degrees, mirrored=mirrored)
    upright = np.rot90(numbered(13), degrees // 90)
    with closing(open_video(path)) as video:
        np.testing.assert_array_equal(
            video.picture_at(1.3)[..., 1] > 128, (upright[:, ::-1] if mirrored else upright) > 0
        )


def test_attach_line_up_and_save_a_still(myowatch, session, phone, tmp_path):
    before = session.read_bytes()
    (listed,) = myowatch("video", session, "--attach", phone, "--offset", -2, "--json").json["videos"]
    assert listed == {"path": str(phone), "offset_s": -2, "duration_s": pytest.approx(10, abs=0.11), "problem": None}
    assert "begins at 3.500 s" in myowatch("video", session, "--attach", phone, "--match", 1.5, "0:05").out
    session = session.parent.rename(tmp_path / "moved") / session.name
    assert myowatch("video", session, "--still", 7.75, "--out", tmp_path / "s.png").status == 0
    assert number_in(np.asarray(Image.open(tmp_path / "s.png"))) == 42
    assert "never overwritten" in myowatch("video", session, "--still", 7, "--out", tmp_path / "s.png").refusal
    assert "from 0:03.5 to 0:13.5" in myowatch("video", session, "--still", 1, "--out", tmp_path / "t.png").refusal
    assert len(read_review(session).videos) == 1 and session.read_bytes() == before


def test_a_video_goes_by_itself(myowatch, session, phone):
    myowatch("video", session, "--attach", phone, "--offset", 0)
    assert myowatch("video", session, "--detach", 1, "--json").json == {"videos": []} and phone.exists()
    myowatch("video", session, "--attach", phone, "--offset", 0)
    assert "no video 2" in myowatch("video", session, "--delete", 2).refusal
    assert myowatch("video", session, "--delete", 1, "--json").json == {"videos": []}
    assert session.exists() and not phone.exists()


@pytest.mark.parametrize("other_name", ["visit/b [2].h5", "b [2].h5"])
def test_a_video_that_another_recording_shows_is_not_deleted(myowatch, session, phone, tmp_path, other_name):
    (other := tmp_path / other_name).write_bytes(session.read_bytes())
    phone = phone.rename(other.with_name(phone.name))
    for recording in (session, other):
        myowatch("video", recording, "--attach", phone, "--offset", 0)
    assert "also belongs to b [2].h5." in myowatch("video", session, "--delete", 1).refusal and phone.exists()
    myowatch("video", other, "--detach", 1)
    assert myowatch("video", session, "--delete", 1).status == 0 and not phone.exists()


def test_a_moved_video_is_named_and_keeps_its_stills_when_attached_again(myowatch, session, phone, tmp_path):
    myowatch("video", session, "--attach", phone, "--offset", 0)
    keep_still(session, read_review(session).videos[0], 4.2)
    moved = phone.rename(tmp_path / phone.name)
    assert "is missing" in Footage(session).at(1).reason
    assert len(myowatch("video", session, "--attach", moved, "--offset", 1, "--json").json["videos"]) == 1
    (still,) = kept_stills(session)
    assert still.time_s == 5.2 and number_in(still.picture(session)) == 42


def test_forgetting_the_stills_forgets_those_of_every_video(session):
    for number in range(2):
        link(session, session.with_name(f"{number}.mp4"), 0)
        keep_still(session, read_review(session).videos[number], number + 1)
    assert [video.stills_s for video in read_review(session).videos] == [(1,), (2,)]
    forget_stills(session)
    assert kept_stills(session) == []


def test_mistakes_link_nothing(myowatch, session, phone):
    (cut := phone.with_name("cut.mp4")).write_bytes(phone.read_bytes()[:2000])
    (empty := phone.with_name("empty.mp4")).touch()
    for arguments, words in [
        (("--attach", cut, "--offset", 0), "holds no picture"),
        (("--attach", empty, "--offset", 0), "holds no picture"),
        (("--attach", session, "--offset", 0), "not named as a video"),
        (("--attach", "none.mp4", "--offset", 0), "none.mp4 is not a file"),
        (("--attach", phone), "lines up"),
        (("--attach", phone, "--offset", "nan"), "not a time"),
        (("--attach", phone, "--match", 60, 2), "video's time first"),
        (("--attach", phone, "--offset", 15), "outside the recording"),
        (("--attach", phone, "--offset=-1:15"), "outside the recording"),
        (("--still", 3), "--out"),
        (("--still", 3, "--out", session.with_name("a.png")), "has no video"),
    ]:
        assert words in myowatch("video", session, *arguments).refusal
    assert "not a recording" in myowatch("video", phone).refusal
    assert read_review(session).videos == ()


def test_without_the_library_only_video_is_refused(myowatch, session, phone, monkeypatch):
    myowatch("video", session, "--attach", phone, "--offset", 0)
    monkeypatch.setitem(sys.modules, "av", None)
    assert "pip install" in myowatch("video", session, "--still", 1, "--out", phone.with_name("a.png")).refusal
    assert myowatch("analyze", session, "--json").json["muscles"]


@pytest.mark.parametrize("kind", [("--hand-out",), ("--sections", "methods")])
def test_a_still_is_in_a_report_only_when_asked_for(myowatch, session, phone, tmp_path, kind):
    myowatch("video", session, "--attach", phone, "--offset", 0)
    keep_still(session, read_review(session).videos[0], 4.2)
    myowatch("report", session, *kind, "--out", tmp_path / "plain.html")
    myowatch("report", session, *kind, "--out", tmp_path / "asked.html", "--still", 4.2)
    plain, asked = ((tmp_path / f"{name}.html").read_text("utf-8") for name in ("plain", "asked"))
    assert "From the video" in asked and "video" not in plain
    assert asked.count("<img") == plain.count("<img") + 1


def test_a_video_opens_whatever_the_encoding_of_its_maker_s_name(phone):
    stored = phone.read_bytes()
    assert b"VideoHandler" in stored
    phone.write_bytes(stored.replace(b"VideoHandler", b"Vid\xe9oHandler"))
    with closing(open_video(phone)) as file:
        assert number_in(file.picture_at(4.2)) == 42


def test_a_library_that_does_not_load_is_explained(myowatch, session, phone, monkeypatch, tmp_path):
    (tmp_path / "av.py").write_text("raise ImportError('DLL load failed')")
    monkeypatch.delitem(sys.modules, "av")
    monkeypatch.syspath_prepend(tmp_path)
    refusal = myowatch("video", session, "--attach", phone, "--offset", 0).refusal
    assert "does not load (DLL load failed)" in refusal and "pip install" in refusal


def test_a_still_says_if_a_rest_was_advised_at_its_time(myowatch, phone, tmp_path):
    warning = WarningEvent(time_s=6.0, muscle="channel 1", rule="manual", reason="Asked for")
    write_session(
        path := tmp_path / "b.h5", [Block(np.rint(tone(14, 90, 500, 1000)).astype(np.int16))], events=[warning]
    )
    link(path, phone, 0)
    stills = ("--still", 6.2, "--still", 3)
    myowatch("report", path, "--hand-out", *stills, "--out", tmp_path / "a.html", "--figures", tmp_path / "plots")
    titles = re.findall(r">(At [^<]+)</text>", (tmp_path / "plots" / "02-stills-1.svg").read_text("utf-8"))
    assert titles == ["At 0:03", "At 0:06, when a rest was advised"]
