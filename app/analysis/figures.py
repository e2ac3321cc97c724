"""Typed results, and their JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, cast

from app.events import plain


class Figures(Mapping[str, Any]):
    """The base of the result dataclasses. A field's name is its JSON key, and they can be read as dicts are.

    What could not be measured is NaN for a number and None for anything else. Both are null in JSON.
    """

    def __getitem__(self, name: str) -> Any:
        try:
            return getattr(self, name)
        except AttributeError as error:
            raise KeyError(name) from error

    def __iter__(self) -> Iterator[str]:
        return (field.name for field in fields(cast(Any, self)))

    def __len__(self) -> int:
        return len(fields(cast(Any, self)))


def as_json(value: Any) -> Any:
    """`value` as strict JSON can hold it, with an object for each dataclass."""
    if value is None or isinstance(value, float | int | str):
        return plain(value)
    if is_dataclass(value):
        return {field.name: as_json(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return plain(value)
