import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import UserError
from app.setup import Muscle, Setup, load_setup, parse_setup, preset_names, save_setup, setup_text
from app.setup.numbering import format_numbers, parse_numbers
from tests.setups import EVERY_FIELD


def test_the_example_really_sets_every_field():
    for model in (
        EVERY_FIELD,
        EVERY_FIELD.subject,
        EVERY_FIELD.processing,
        EVERY_FIELD.warning,
        *EVERY_FIELD.muscles[:1],
    ):
        assert model.model_dump(exclude_defaults=True).keys() == type(model).model_fields.keys()


@pytest.mark.parametrize("complete", [False, True])
def test_every_field_survives_the_round_trip(complete):
    assert parse_setup(setup_text(EVERY_FIELD, complete)) == EVERY_FIELD


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("name = ", "name\xa0=\xa0").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
    ],
)
def test_a_setup_reads_the_same_however_it_was_saved(tmp_path, encode):
    (tmp_path / "s.toml").write_bytes(encode(setup_text(EVERY_FIELD)))
    assert load_setup(tmp_path / "s.toml") == EVERY_FIELD


def test_a_file_to_replay_is_looked_for_beside_the_setup(tmp_path):
    save_setup(Setup(sources=[{"url": "take1.wav"}]), tmp_path / "s.toml")
    assert load_setup(tmp_path / "s.toml").sources[0].url == str(tmp_path / "take1.wav")


def test_no_preset_names_a_real_device():
    assert len(preset_names()) == 6
    assert all(source.url.startswith("emulator://") for name in preset_names() for source in load_setup(name).sources)


MUSCLE = '[[muscles]]\nname = "a"\n'


@pytest.mark.parametrize(
    "text, said",
    [
        ("name = 'unclosed", "not valid TOML"),
        ("nmae = 'x'", "nmae: there is no such setting"),
        (MUSCLE, "muscles #1 channels: this is needed"),
        (MUSCLE + 'channels = "1-60"\ngrid = "8x8"', "60 channels are listed, but this grid has 64"),
        (MUSCLE + "channels = 0", "count from 1"),
        (MUSCLE + 'channels = "1-4"\ngrid = "1x4"', "too few electrodes"),
        (MUSCLE + 'channels = "1-4"\ngrid = "2x2"\nregions.top.rows = 2', "reaches past the map"),
        (2 * (MUSCLE + "channels = 1\n"), "muscles #2 name: 'a' is used twice"),
        ("[warning]\nrule = 'best'", "no rule 'best'"),
        ("[processing]\nhigh_pass_hz = 500", "must be above"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, said):
    with pytest.raises(UserError, match=said):
        parse_setup(text)


@given(st.text(max_size=60) | st.text("0123456789-, ", max_size=20).map(lambda text: f"{MUSCLE}channels = '{text}'"))
def test_any_text_is_a_setup_or_a_plain_refusal(text):
    try:
        assert isinstance(parse_setup(text), Setup)
    except UserError as error:
        assert "The setup" in str(error)


@given(st.lists(st.integers(1, 40), min_size=1, unique=True))
def test_channel_lists_survive_being_written(numbers):
    assert parse_numbers(format_numbers(numbers)) == numbers


def test_the_serpentine_grid_with_its_missing_corner():
    grid = Muscle(name="a", channels="65-128", grid="GR08MM1305").channel_grid()
    assert (grid[0].tolist(), grid[12].tolist()) == ([0, 89, 90, 115, 116], [76, 77, 102, 103, 128])


def test_two_grids_end_to_end_turned_and_mirrored():
    fields = {"name": "a", "channels": "1-128", "grid": "GR10MM0808", "tiles": "2x1", "skip_seams": True}
    rows, columns = np.indices((16, 8))
    expected = np.where(rows < 8, 8 * columns + 8 - rows, 64 + 8 * columns + 8 - (rows - 8))
    np.testing.assert_array_equal(Muscle(**fields).channel_grid(), expected)
    np.testing.assert_array_equal(Muscle(**fields, mirror=True).channel_grid(), expected[:, ::-1])
    np.testing.assert_array_equal(Muscle(**fields, turn=90).channel_grid(), expected[::-1].T)
    np.testing.assert_array_equal(Muscle(**fields, tile_turns=(0, 180)).channel_grid()[8:], expected[:7:-1, ::-1])
    assert [Muscle(**fields, **more).seams() for more in ({}, {"turn": 90}, {"turn": 90, "fibres": "rows"})] == [
        (8,),
        (),
        (8,),
    ]
