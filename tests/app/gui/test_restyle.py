"""Changing a widget's role while it is shown."""

from app.gui.common.widgets import label, restyle


def test_a_label_that_becomes_a_banner_gets_its_padding(window):
    changed, made = label("Poor", wrap=True), label("Poor", "banner", wrap=True)
    for one in (changed, made):
        one.setParent(window)
        one.show()
    restyle(changed, "role", "banner")
    assert changed.contentsMargins().left() == made.contentsMargins().left() > 1
