"""Grids that the user makes of a file's channels."""

from pydantic import ValidationError

from app.errors import UserError
from app.mistakes import mistakes_in
from app.setup import Muscle
from drivers.source import GridHint


def grid_of(name: str, channels: str, layout: str, spacing_mm: str = "") -> GridHint:
    """`layout` is rows x columns, wired row by row, or a product code. They mean what they do in a setup."""
    entry = {"name": name, "channels": channels, "grid": layout.strip(), "spacing_mm": spacing_mm or None}
    try:
        muscle = Muscle.model_validate(entry | {"montage": "monopolar"})
    except ValidationError as error:
        raise UserError(f"Cannot make the grid: {mistakes_in(error)[0]}.") from error
    return GridHint(name, tuple(map(tuple, muscle.channel_grid().tolist())), muscle.spacing() or 0.0)
