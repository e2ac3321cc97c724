"""The wiring of commercial electrode grids."""

import tomllib
from functools import cache

import resources
from drivers.source import GridHint


@cache
def grid_maps() -> dict[str, GridHint]:
    """Known grids by product code."""
    table = tomllib.loads((resources.FOLDER / "grids.toml").read_text("utf-8"))
    return {
        code: GridHint(code, tuple(map(tuple, grid["channels"])), grid["spacing_mm"]) for code, grid in table.items()
    }


def place_grid(code: str, name: str, channel_of_electrode: dict[int, int]) -> GridHint | None:
    """The grid `code` on a recording's channels; None if the product is unknown or most electrodes are absent."""
    grid = grid_maps().get(code.upper())
    if grid is None:
        return None
    channels = tuple(tuple(channel_of_electrode.get(pin, 0) for pin in row) for row in grid.channels)
    present = sum(number > 0 for row in channels for number in row)
    return GridHint(name, channels, grid.spacing_mm) if 2 * present > len(channels) * len(channels[0]) else None
