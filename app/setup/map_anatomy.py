"""Where a map lies on the body. A grid is drawn as one sees it on a person who stands with the arms hanging."""

from dataclasses import dataclass, field

from app.setup.body import sides_across
from app.setup.model import Muscle
from app.setup.sites import SITES
from dsp.layout import DIFFERENCES

# On the figure of the body, in cm: arms lie further out than the first, and legs lower than the second.
_ARMS_FROM_CM, _LEGS_FROM_CM = 16, 95


@dataclass(frozen=True)
class MapAnatomy:
    """The direction that each edge faces, empty if unknown, and each landmark's height in pixels from the top edge."""

    top: str = ""
    bottom: str = ""
    left: str = ""
    right: str = ""
    landmarks: dict[str, float] = field(default_factory=dict)


def anatomy_of(muscle: Muscle) -> MapAnatomy:
    # A differential pixel lies between its electrodes.
    shift = 0.5 + (DIFFERENCES[muscle.montage] / 2 if muscle.fibres == "columns" else 0)
    landmarks = {name: row - shift for name, row in muscle.landmarks.items()}
    if not muscle.body_site:
        return MapAnatomy(landmarks=landmarks)
    site = SITES[muscle.body_site]
    on_limb = site.place[0] > _ARMS_FROM_CM or site.place[1] > _LEGS_FROM_CM
    top, bottom = ("proximal", "distal") if on_limb else ("cranial", "caudal")
    if not muscle.body_side:
        return MapAnatomy(top, bottom, landmarks=landmarks)
    left, right = ("lateral", "medial") if muscle.body_side == sides_across(site.view)[0] else ("medial", "lateral")
    return MapAnatomy(top, bottom, left, right, landmarks)
