"""Settings that can be run, but were hardly meant. They are told and not refused, so that every stored setup opens."""

from collections.abc import Iterator

from app.setup.model import Muscle, Setup
from app.setup.numbering import format_numbers, parse_numbers
from app.setup.sides import side_in_name
from app.wording import listed
from drivers.grid_maps import grid_maps

# A usual grid's spacing falls under this if it is given in centimetres, inches or metres.
LEAST_LIKELY_SPACING_MM = 2
# It rises over this if it is taken for ten times as much.
_MOST_LIKELY_SPACING_MM = 35
# Published filters for surface EMG pass all of this, and the judges of work and of flaws count on it.
_NEEDED_BAND_HZ = 60, 150
# A usual high-pass falls under this if it is given in kilohertz.
_LEAST_LIKELY_HIGH_PASS_HZ = 1


def doubts_about(setup: Setup) -> list[str]:
    """For the Set up page, the start of a live run and the notes of every result alike."""
    names: dict[float | None, list[str]] = {}
    for muscle in filter(has_unlikely_spacing, setup.muscles):
        names.setdefault(muscle.spacing_mm, []).append(muscle.name)
    doubts = [
        f"An electrode spacing of {spacing_mm:g} mm is unlikely ({listed(muscles, 3)}). Give it in millimetres, "
        "such as 8 or 10, or conduction velocity, areas and distances will be wrong."
        for spacing_mm, muscles in names.items()
    ]
    low_hz, high_hz = setup.processing.high_pass_hz, setup.processing.low_pass_hz
    is_filtered = not setup.muscles or not all(muscle.envelope for muscle in setup.muscles)
    if is_filtered and (low_hz > _NEEDED_BAND_HZ[0] or high_hz < _NEEDED_BAND_HZ[1]):
        doubts.append(
            f"A filter of {low_hz:g} to {high_hz:g} Hz removes much of the EMG, so work may be taken for rest or for "
            "a flaw. The usual high-pass is 20 Hz, and the usual low-pass 450 Hz."
        )
    elif is_filtered and low_hz < _LEAST_LIKELY_HIGH_PASS_HZ:
        doubts.append(
            f"A high-pass of {low_hz:g} Hz lets movement through, which raises amplitudes and lowers frequencies. "
            "The usual one is 20 Hz."
        )
    return [*doubts, *_spacings_at_odds(setup), *_sides_at_odds(setup), *_shared_channels(setup)]


def _spacings_at_odds(setup: Setup) -> Iterator[str]:
    spaced = [muscle for muscle in setup.muscles if muscle.spacing_mm]
    if spaced and all(muscle.channel_grid().size == 1 for muscle in setup.muscles):
        yield "The electrode spacing is not used, because no muscle has a grid. If channels form one, give its size."
    for muscle in spaced:
        product = grid_maps().get(muscle.grid.upper())
        if product and product.spacing_mm != muscle.spacing_mm and not has_unlikely_spacing(muscle):
            yield (
                f"{muscle.name} has a spacing of {muscle.spacing_mm:g} mm, but a {muscle.grid.upper()}'s is "
                f"{product.spacing_mm:g} mm. Leave the spacing out to take the product's."
            )


def _sides_at_odds(setup: Setup) -> Iterator[str]:
    for muscle in setup.muscles:
        if side_in_name(muscle.name) not in ("", muscle.body_side):
            yield (
                f"The side of '{muscle.name}' is set to {muscle.side}, so asymmetry and the hand-out take it for a "
                f"{muscle.side} muscle. Correct its side or its name."
            )


def _shared_channels(setup: Setup) -> Iterator[str]:
    """A grid, or a part of it, may well be measured a second time in another way. Other overlaps are miscounts."""
    first_source = setup.sources[0].name if setup.sources else ""
    earlier: list[tuple[Muscle, str, set[int]]] = []
    for muscle in setup.muscles:
        source, channels = muscle.source or first_source, set(parse_numbers(muscle.channels))
        for other, its_source, its in earlier:
            if source != its_source or not (shared := channels & its):
                continue
            if len(shared) == 1 or shared not in (channels, its):
                what = f"channel{'s' * (len(shared) > 1)} {format_numbers(sorted(shared))}"
                yield f"{other.name} and {muscle.name} both use {what}. Check their channels."
                break
        earlier.append((muscle, source, channels))


def has_unlikely_spacing(muscle: Muscle) -> bool:
    is_likely = muscle.spacing_mm is None or LEAST_LIKELY_SPACING_MM <= muscle.spacing_mm <= _MOST_LIKELY_SPACING_MM
    return not is_likely and muscle.channel_grid().size > 1
