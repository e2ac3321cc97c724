"""Finding a Monitor's channels among the columns of a table."""

from app.errors import UserError
from drivers.files.tables.heading import column_named
from drivers.units import microvolts_per


def columns_for(labels: list[str], unit: str, names: list[str]) -> tuple[list[int], list[float]]:
    """Each channel's column, and the factor that brings it to `unit`. If no name fits, all are taken in their order."""
    found = [_place_of(label, names) for label in labels]
    places = [place for place in found if place is not None]
    if places and None in found:
        raise UserError(f"This block has no column '{labels[found.index(None)]}'. Give every channel in every block.")
    places = places or list(range(len(names)))
    wanted, stated = microvolts_per(unit), [microvolts_per(column_named(names[place]).unit) for place in places]
    return places, [own / wanted if own and wanted else 1.0 for own in stated]


def _place_of(label: str, names: list[str]) -> int | None:
    """ "Biceps (mV)" is "biceps", unless a column has the very name."""
    places = [n for n, name in enumerate(names) if name == label]
    places = places or [n for n, name in enumerate(names) if column_named(name).label.casefold() == label.casefold()]
    if len(places) > 1:
        raise UserError(f"This block has {len(places)} columns for '{label}'. Give each a name of its own.")
    return places[0] if places else None
