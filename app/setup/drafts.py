"""Changes to a setup that is still being edited. A draft is the model's dump, and may hold mistakes."""

import re
from contextlib import suppress
from typing import Any, get_args

import numpy as np
from pydantic import BaseModel

from app.mistakes import Mistake
from app.setup.model import Muscle, Setup
from app.setup.numbering import MOST_CHANNELS, format_numbers, parse_numbers, parse_size
from app.setup.sites import SITES
from drivers.grid_maps import grid_maps

Draft = dict[str, Any]

# What the other side of the body has too.
_MIRRORED = ("source", "grid", "map", "tiles", "tile_turns", "skip_seams", "spacing_mm", "fibres", "montage", "regions")
GRID_FIELDS = (
    "spacing_mm", "fibres", "montage", "turn", "mirror", "tiles", "tile_turns", "skip_seams", "map", "regions",
    "landmarks",
)  # fmt: skip
_USUAL_SIZES = ("4x1", "8x1", "16x1", "16x2", "8x4", "16x4", "8x8", "16x8")
PART_NAMES = {
    "sources": "Device",
    "muscles": "Muscles",
    "protocol": "Protocol",
    "warning": "Warnings",
    "processing": "Processing",
}


def grid_choices() -> dict[str, str]:
    """What `grid` can be, and the words for each."""
    products = {
        code: f"{code}: {len(grid.channels)} × {len(grid.channels[0])}, {grid.spacing_mm:g} mm apart"
        for code, grid in grid_maps().items()
    }
    sizes = {size: f"{size.replace('x', ' × ')}, wired row by row" for size in _USUAL_SIZES}
    return {"": "One pair, or one sensor", **products, **sizes}


def channels_of(muscle: Draft) -> list[int]:
    try:
        return parse_numbers(str(muscle["channels"]))
    except ValueError:
        return []


def on_same_source(setup: Draft, source: str) -> list[Draft]:
    first = setup["sources"][0]["name"] if setup["sources"] else ""
    return [muscle for muscle in setup["muscles"] if (muscle["source"] or first) == (source or first)]


def add_muscle(setup: Draft, site: str = "", side: str = "", tapped: tuple[str, int] | None = None) -> int:
    """Adds a muscle on the next free channels, or on the source and channel that were tapped. Gives its place."""
    muscles = setup["muscles"]
    wanted = f"{side} {site}".strip() or f"muscle {len(muscles) + 1}"
    names = [wanted, *(f"{wanted} {copy}" for copy in range(2, len(muscles) + 2))]
    name = next(name for name in names if all(muscle["name"] != name for muscle in muscles))
    added = Muscle.model_validate({"name": name, "site": site, "side": side, "channels": "1"}).model_dump()
    twin = next((muscle for muscle in muscles if site and muscle["site"] == site), None)
    if twin:
        added |= {field: twin[field] for field in _MIRRORED}
    count = _electrode_count(added)
    if tapped and count == 1:
        added["source"], first = tapped
    else:
        used = [number for muscle in on_same_source(setup, added["source"]) for number in channels_of(muscle)]
        first = max(used, default=0) + 1
    added["channels"] = _run_of(first, count)
    muscles.append(added)
    return len(muscles) - 1


def rename_after_move(muscle: Draft) -> None:
    """A name that only spelt out the side and site follows them, so that it never contradicts them."""
    spelt = {f"{side} {site}".strip() for side in ("", "left", "right") for site in SITES}
    if muscle["site"] and (muscle["name"] in spelt or re.fullmatch(r"muscle \d+", muscle["name"])):
        muscle["name"] = f"{muscle['side']} {muscle['site']}".strip()


def find_muscle(setup: Draft, site: str, side: str) -> int | None:
    for number, muscle in enumerate(setup["muscles"]):
        if (muscle["site"], muscle["side"]) == (site, side):
            return number
    return None


def choose_grid(muscle: Draft, grid: str) -> None:
    """Settings that belonged to the earlier electrodes go back to their defaults."""
    outdated = ("map", "regions", "landmarks", "bad_channels", *(("envelope",) if grid else GRID_FIELDS))
    muscle |= {field: _default(field) for field in outdated} | {"grid": grid}
    if grid in grid_maps():
        muscle["spacing_mm"] = None
    if (size := parse_size(grid)) and min(size) == 1:
        muscle["fibres"] = "rows" if size[0] == 1 else "columns"


def fit_channels(setup: Draft, muscle: Draft) -> list[str]:
    """Gives the muscle as many channels as it has electrodes. Gives the names of those that had to make room."""
    channels, count = channels_of(muscle), _electrode_count(muscle)
    if len(channels) == count:
        return []
    first = min(channels, default=1)
    muscle["channels"] = _run_of(first, count)
    free, moved = first + count, []
    later = [other for other in on_same_source(setup, muscle["source"]) if min(channels_of(other), default=0) > first]
    for other in sorted(later, key=lambda other: min(channels_of(other))):
        numbers = channels_of(other)
        if (shift := free - min(numbers)) > 0 and max(numbers) + shift <= MOST_CHANNELS:
            other["channels"] = format_numbers([number + shift for number in numbers])
            with suppress(ValueError):
                other["bad_channels"] = format_numbers([n + shift for n in parse_numbers(other["bad_channels"])])
            moved.append(other["name"])
        free = max(free, max(channels_of(other)) + 1)
    return moved


def shared_channel(setup: Draft) -> str:
    """A sentence on the first channel that two muscles both use. That is allowed, but seldom meant."""
    for muscle in setup["muscles"]:
        for other in on_same_source(setup, muscle["source"]):
            if other is not muscle and (both := set(channels_of(muscle)) & set(channels_of(other))):
                return f"'{muscle['name']}' and '{other['name']}' both use channel {min(both)}."
    return ""


def applies(field: str, muscle: Draft, sources: int) -> bool:
    is_grid = bool(muscle["grid"] or muscle["map"])
    if field in ("tile_turns", "skip_seams"):
        return bool(muscle["tiles"])
    if field in (*GRID_FIELDS, "bad_channels"):
        return is_grid
    return {
        "source": sources > 1,
        "force_source": sources > 1 and muscle["force_channel"] is not None,
        "envelope": not is_grid,
        "reference_kind": muscle["reference_rms"] is not None,
    }.get(field, True)


def is_set(field: str, muscle: Draft) -> bool:
    return bool(muscle[field] or _default(field)) and muscle[field] != _default(field)


def in_words(mistake: Mistake, draft: Draft, kind: type[BaseModel] = Setup) -> str:
    """The mistake with its place named as the window names it, such as "Muscles › left biceps › Channels"."""
    words: list[str] = []
    model: type[BaseModel] | None = kind
    value: Any = draft
    for step in mistake.where:
        if isinstance(step, int) and isinstance(value, list) and isinstance(value[step], dict):
            value = value[step]
            words.append(value.get("name") or value.get("label") or f"number {step + 1}")
        elif isinstance(step, str) and model and step in model.model_fields:
            field = model.model_fields[step]
            words.append(PART_NAMES.get(step) or field.title or step.capitalize())
            model, value = _model_in(field.annotation), value[step]
    return f"{' › '.join(words)}: {mistake.message}" if words else mistake.message


def _model_in(annotation: Any) -> type[BaseModel] | None:
    kinds = (annotation, *get_args(annotation))
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def _default(field: str) -> Any:
    return Muscle.model_fields[field].get_default(call_default_factory=True)


def _electrode_count(muscle: Draft) -> int:
    """One, where the wiring cannot be read."""
    with suppress(ValueError, KeyError, TypeError):
        piece = Muscle.model_construct(name="", channels="", grid=muscle["grid"], map=muscle["map"]).wiring()
        return max(1, int(piece.astype(int).max() * np.prod(parse_size(muscle["tiles"]) or 1)))
    return 1


def _run_of(first: int, count: int) -> str:
    first = first if first + count - 1 <= MOST_CHANNELS else 1
    return format_numbers(list(range(first, first + count)))
