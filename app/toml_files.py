"""TOML files as people save them, read into validated models."""

import re
import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from app.errors import UserError
from app.mistakes import mistakes_in
from drivers.files.text import encoding_of

Model = TypeVar("Model", bound=BaseModel)


def read_text(path: Path) -> str:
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
        return model.model_validate(_parse_toml(text))
    except tomllib.TOMLDecodeError as error:
        advice = "Text needs straight quotes, decimals a point, and a path with backslashes 'single quotes'."
        raise UserError(f"{origin} is not valid TOML: {error}. {advice}") from error
    except ValidationError as error:
        raise UserError(f"{origin}: {'; '.join(map(str, mistakes_in(error)[:3]))}.") from error
