"""TOML files as people save them, read into validated models."""

import re
import tomllib
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from app.errors import UserError
from app.mistakes import mistakes_in
from dsp.rules import RULES

Model = TypeVar("Model", bound=BaseModel)


def read_text(path: Path) -> str:
    # This loads the importers, which the window should not wait for.
    from drivers.files.text import encoding_of

    try:
        data = path.read_bytes()
    except OSError as error:
        raise UserError(f"Cannot open {path}: {error.strerror}. Check the name and the folder.") from error
    if not data.strip():
        raise UserError(f"{path.name} is empty. Save it again, or choose another file.")
    # TOML is Unicode, so a legacy code page is refused rather than guessed.
    encoding = encoding_of(data).replace("cp1252", "utf-8")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path.name}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from error


def _parse_toml(text: str) -> dict[str, object]:
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text pasted from a web page has no-break spaces in place of spaces.
        return tomllib.loads(text.replace("\xa0", " "))


def parse_model(text: str, model: type[Model], origin: str) -> Model:
    try:
        return _validated(_parse_toml(text), model)
    except RecursionError:
        raise UserError(f"{origin} has lists or tables nested far too deep. Check its brackets.") from None
    except ValidationError as error:
        raise UserError(f"{origin}: {'; '.join(map(str, mistakes_in(error)[:3]))}.") from error
    except ValueError as error:
        advice = "Text needs straight quotes, decimals a point, and a path with backslashes 'single quotes'."
        raise UserError(f"{origin} is not valid TOML: {error}. {advice}") from error


def _validated(content: dict[str, object], model: type[Model]) -> Model:
    """Letter case in a choice does not matter: one that is refused is tried again as the model spells it."""
    while True:
        try:
            return model.model_validate(content)
        except ValidationError as error:
            respelt = [_respell(content, detail) for detail in error.errors()]
            if not any(respelt):
                raise


def _respell(content: Any, detail: ErrorDetails) -> bool:
    """Whether the value that the mistake points to was changed."""
    context = detail.get("ctx", {})
    *tables, key = (*detail["loc"], *context.get("where", ())) or ("",)
    try:
        table = reduce(getitem, tables, content)
        written = table[key]
    except (LookupError, TypeError):
        return False
    # Rules have a table of their own, and so are not among the model's own choices.
    choices = list(RULES) if key == "rule" else re.findall(r"'([^']*)'", str(context.get("expected", "")))
    plain = written.strip().casefold() if isinstance(written, str) else None
    table[key] = next((choice for choice in choices if choice.casefold() == plain), written)
    return bool(table[key] is not written and table[key] != written)
