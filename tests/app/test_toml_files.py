import pytest

from app.errors import UserError
from app.setup.files import parse_setup

SETUP = """
trigger_marks = "bows"
[subject]
handedness = "left"
[processing]
mains = "off"
region_method = "contours"
[warning]
rule = "jasa"
sensitivity = "high"
[[muscles]]
name = 'Biceps'
channels = 1
side = "left"
fibres = "rows"
montage = "monopolar"
reference_kind = "rve"
warning = {rule = "liu"}
"""


@pytest.mark.parametrize("spelt", [str.upper, str.title])
def test_letter_case_in_a_choice_does_not_matter(spelt):
    parts = SETUP.split('"')
    parts[1::2] = map(spelt, parts[1::2])
    assert parse_setup('"'.join(parts)) == parse_setup(SETUP)


def test_a_wrong_choice_and_a_name_used_twice_are_still_refused():
    with pytest.raises(UserError, match="side"):
        parse_setup(SETUP.replace('side = "left"', 'side = "Middle"'))
    with pytest.raises(UserError, match="used twice"):
        parse_setup(SETUP + "[[muscles]]\nname = 'Biceps'\nchannels = 2")


@pytest.mark.parametrize(
    "text",
    [
        "name = " + "[" * 5000 + "]" * 5000,
        "subject = " + "{a = " * 5000 + "1" + "}" * 5000,
        "[[muscles]]\nname = 'a'\nchannels." + "a." * 2000 + "a = 1",
        "trigger_channel = " + "9" * 5000,
    ],
    ids=["lists", "tables", "dotted keys", "digits"],
)
def test_an_absurd_setup_gets_a_plain_refusal(text):
    with pytest.raises(UserError) as caught:
        parse_setup(text)
    assert len(str(caught.value)) < 400
