"""The usual places for electrodes: where each is on the body, what people call it, and how it is tested."""

import tomllib
from dataclasses import dataclass
from typing import Literal

import resources

View = Literal["back", "front"]
GENERAL_MOVEMENT = "Make the movement that this muscle works hardest in, while it is held still."


@dataclass(frozen=True)
class BodySite:
    """One site, on either side of the body. resources/sites.toml explains the lengths."""

    everyday: str
    view: View
    place: tuple[float, float]
    size: tuple[float, float]
    placement: str
    movement: str
    tilt: float = 0


SITES = {
    name: BodySite(**fields)
    for name, fields in tomllib.loads((resources.FOLDER / "sites.toml").read_text("utf-8")).items()
}


def site_in_name(name: str) -> str:
    """The site that a muscle's name spells out, such as "biceps" in "Left biceps brachii"; empty if there is none."""
    words = f" {' '.join(name.casefold().replace('_', ' ').split())} "
    if " biceps femoris " in words:
        return "hamstrings"
    return max((site for site in SITES if f" {site} " in words), key=len, default="")
