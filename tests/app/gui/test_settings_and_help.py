import re

import pytest
from PySide6.QtCore import QUrl
from PySide6.QtWidgets import QCheckBox

from app.errors import UserError
from app.gui.common.manual import ManualWindow, open_manual
from app.gui.common.preferences import chosen_folder, preferences
from app.gui.common.theme import DARK, apply_theme
from app.gui.common.warning_settings import WarningSettings
from app.gui.editor.form import Form
from app.gui.window import PAGES
from app.manual import PLACES, Manual, anchor_of, manual_folder
from app.protocol.plan import Part, load_plan
from app.setup import Muscle
from app.setup.map_anatomy import MapAnatomy, anatomy_of
from app.wording import STATE_WORDS
from dsp.settings import Alerting


def test_warning_settings_change_only_what_is_touched_and_hide_the_published_rules(qtbot):
    qtbot.addWidget(settings := WarningSettings())
    settings.show()
    assert set(Alerting.model_fields) == {"rule", "sensitivity", *settings.amounts}
    settings.edit(values := Alerting(break_s=12.34567).model_dump())
    assert not settings.rule.isVisible() and not settings.amounts["work_limit_s"].isEnabled()
    settings.limits["work_limit_s"].click()
    settings.amounts["work_limit_s"].setValue(20)
    settings.sensitivities["high"].click()
    assert Alerting(**values) == Alerting(break_s=12.34567, work_limit_s=1200, sensitivity="high")
    settings.limits["work_limit_s"].click()
    assert values["work_limit_s"] is None
    settings.edit(Alerting(rule="liu").model_dump())
    assert settings.amounts["liu_window_s"].isVisible() and not settings.amounts["jasa_p"].isVisible()


def test_an_unticked_box_can_be_seen_in_the_dark(qtbot, qapp):
    apply_theme(dark=True)
    qtbot.addWidget(box := QCheckBox())
    picture = box.grab().toImage()
    assert DARK.muted in {picture.pixelColor(x, picture.height() // 2).name() for x in range(picture.width())}
    apply_theme(dark=False)


def test_help_follows_links_searches_and_goes_back(window):
    open_manual(window, "review.md")
    manual = window.findChild(ManualWindow)
    manual.page.anchorClicked.emit(QUrl("#compare-two-conditions"))
    assert manual.page.textCursor().block().text() == "Compare two conditions"
    manual.search.setText("RVE | Reference voluntary")
    manual.search.returnPressed.emit()
    assert manual.current == "glossary.md" and manual.contents.count() == 1
    manual.back.click()
    assert manual.current == "review.md"


def test_a_window_too_tall_for_a_small_screen_is_maximised(window, monkeypatch):
    room = window.screen().availableSize()
    monkeypatch.setattr("app.gui.window._USUAL_SIZE", room)
    window.showNormal()
    window.resize(room * 2)
    preferences().setValue("geometry", window.saveGeometry())
    window._take_size()
    assert window.isMaximized()


def test_f1_opens_the_manual_on_the_page_that_is_shown(window):
    window.go_to("Review")
    next(action for action in window.actions() if action.shortcut().toString() == "F1").trigger()
    assert window.findChild(ManualWindow).current == "review.md"


def test_a_search_finds_words_that_stand_apart_and_says_when_it_finds_none(window):
    open_manual(window)
    manual = window.findChild(ManualWindow)
    manual.search.setText("caudal  CRANIAL feet")
    manual.search.returnPressed.emit()
    assert manual.current == "glossary.md" and manual.page.textCursor().selectedText() == "caudal"
    assert not manual.nothing.isVisible()
    manual.search.setText("caudal xylophone")
    assert manual.nothing.isVisible()


def test_a_form_takes_its_own_unit_and_shows_how_to_write_a_list(qtbot):
    qtbot.addWidget(form := Form(Part, ["duration_s", "rest_s", "vary"]))
    form.edit(values := {"vary": {}})
    for name, text in {"duration_s": "10 s", "rest_s": "2 ms", "vary": "own, new"}.items():
        qtbot.keyClicks(form.editors[name], text)
    assert (values["duration_s"], values["rest_s"]) == ("10", "2 ms")
    form.show_mistakes({"vary": "this must be a list"})
    assert form.mistakes["vary"].text() == "Write it like this: chair: A, O; string: 1, 4"


def test_a_protocol_that_was_moved_is_called_missing(tmp_path):
    with pytest.raises(UserError, match="Put it back"):
        load_plan(str(tmp_path / "moved.toml"))


def test_the_folder_that_dialogs_open_in_exists_before_the_first_recording():
    assert chosen_folder().is_dir()


def test_the_manual_has_the_cards_words_and_every_link_to_a_heading_finds_it():
    texts = Manual(manual_folder()).texts
    assert [words for words in STATE_WORDS.values() if f"| {words} |" not in texts["warnings.md"]] == []
    anchors = {name: {anchor_of(one) for one in re.findall(r"^#+ (.*)", text, re.M)} for name, text in texts.items()}
    links = [(name, *link) for name in texts for link in re.findall(r"\]\(([\w-]+\.md)?#([^)]+)\)", texts[name])]
    links += [("", *place.split("#")) for place in PLACES.values() if "#" in place]
    assert PLACES.keys() == PAGES.keys() and {place.partition("#")[0] for place in PLACES.values()} <= texts.keys()
    assert [link for link in links if link[2] not in anchors[link[1] or link[0]]] == []


@pytest.mark.parametrize(
    ("name", "edges"),
    [
        ("left erector spinae", ("cranial", "caudal", "lateral", "medial")),
        ("right erector spinae", ("cranial", "caudal", "medial", "lateral")),
        ("right biceps", ("proximal", "distal", "lateral", "medial")),
        ("vastus lateralis", ("proximal", "distal")),
        ("grid 1", ()),
    ],
)
def test_a_maps_directions_are_those_of_someone_who_looks_at_the_skin(name, edges):
    assert anatomy_of(Muscle(name=name, channels="1-8", grid="4x2")) == MapAnatomy(*edges)


def test_a_landmark_lies_level_with_its_electrodes():
    grid = {"name": "back", "channels": "1-32", "grid": "16x2", "landmarks": {"T11": 1, "L4": 16}}
    assert anatomy_of(Muscle(**grid)).landmarks == {"T11": 0, "L4": 15}
    assert anatomy_of(Muscle(**grid, fibres="rows")).landmarks == {"T11": 0.5, "L4": 15.5}
