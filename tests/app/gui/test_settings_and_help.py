import re

import pytest
from PySide6.QtCore import QUrl
from PySide6.QtWidgets import QCheckBox

from app.gui.common.manual import ManualWindow, open_manual
from app.gui.common.theme import DARK, apply_theme
from app.gui.common.warning_settings import WarningSettings
from app.manual import Manual, anchor_of, manual_folder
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


def test_the_manual_has_the_cards_words_and_every_link_to_a_heading_finds_it():
    texts = Manual(manual_folder()).texts
    assert [words for words in STATE_WORDS.values() if f"| {words} |" not in texts["warnings.md"]] == []
    anchors = {name: {anchor_of(one) for one in re.findall(r"^#+ (.*)", text, re.M)} for name, text in texts.items()}
    links = [(name, *link) for name in texts for link in re.findall(r"\]\(([\w-]+\.md)?#([^)]+)\)", texts[name])]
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
