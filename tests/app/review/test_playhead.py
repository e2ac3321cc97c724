import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.review.playhead import NARROWEST_VIEW_S, Playhead


@pytest.fixture
def playhead():
    made = Playhead()
    made.start_over(600)
    return made


def test_zooming_keeps_the_moment_under_the_pointer_in_its_place(playhead):
    playhead.zoom(4, 150)
    assert playhead.view_s == (112.5, 262.5)
    playhead.zoom(1e6, 150)
    assert playhead.view_s == pytest.approx((148.75, 153.75))
    playhead.zoom(1e-6)
    assert playhead.view_s == (0, 600) and not playhead.zoomed


def test_playing_turns_the_page_stops_at_the_end_and_starts_over(playhead):
    playhead.show(0, 100)
    playhead.speed = 60
    playhead.advance(1)
    assert playhead.time_s == 0
    playhead.play()
    playhead.advance(2)
    assert (playhead.time_s, playhead.view_s) == (120, (110, 210))
    playhead.advance(100)
    assert (playhead.time_s, playhead.view_s, playhead.playing) == (600, (500, 600), False)
    playhead.play()
    assert playhead.time_s == 0


def test_a_selection_may_be_drawn_backwards_and_a_click_selects_nothing(playhead):
    heard = []
    playhead.listen(heard.append)
    playhead.select(700, 20)
    assert playhead.selection_s == (20, 600)
    playhead.select(20, 20.2)
    assert playhead.selection_s is None and heard == ["selection", "selection"]


ANYWHERE = st.floats(-1e5, 1e5)
ACTIONS = st.one_of(
    st.tuples(st.sampled_from(["move_to", "pan"]), ANYWHERE),
    st.tuples(st.just("zoom"), st.floats(1e-3, 1e3), ANYWHERE),
    st.tuples(st.just("show"), ANYWHERE, ANYWHERE),
)


@given(st.floats(0.1, 3e4), st.lists(ACTIONS, max_size=20))
def test_the_cursor_and_the_view_never_leave_the_recording(duration_s, actions):
    playhead = Playhead()
    playhead.start_over(duration_s)
    for name, *arguments in actions:
        getattr(playhead, name)(*arguments)
        start_s, end_s = playhead.view_s
        assert 0 <= playhead.time_s <= duration_s and start_s >= 0 and end_s <= duration_s + 1e-9
        assert end_s - start_s >= min(duration_s, NARROWEST_VIEW_S) - 1e-9
