"""What a driver tells the window about its URL. A driver class with no `form` gets a plain URL field."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

TARGET = ""


@dataclass(frozen=True)
class Field:
    """One option of the URL, or with the key TARGET the part before the options.

    `choices` maps values to their titles. `default` is what the driver takes when the option is left out.
    `only_with` is another option, and those of its values for which this one matters.
    """

    key: str
    title: str
    default: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    hint: str = ""
    only_with: tuple[str, tuple[str, ...]] | None = None
    required: bool = False
    is_file: bool = False
    advanced: bool = False


@dataclass(frozen=True)
class Found:
    target: str
    description: str


@dataclass(frozen=True)
class Importer:
    """`read` turns another program's settings file into options, the target among them."""

    title: str
    pattern: str
    read: Callable[[Path], dict[str, str]]


@dataclass(frozen=True)
class Form:
    """`find` lists possible targets, and is called only when the user asks."""

    fields: tuple[Field, ...]
    find: Callable[[], list[Found]] | None = None
    none_found: str = ""
    importer: Importer | None = None


YES_OR_NO = {"0": "No", "1": "Yes"}


def plain_choices(*values: object) -> dict[str, str]:
    return {str(value): str(value) for value in values}
