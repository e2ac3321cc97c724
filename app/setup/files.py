"""Setup files and presets."""

from pathlib import Path

import tomli_w

import resources
from app.atomic import write_atomically
from app.errors import UserError
from app.setup.model import Setup
from app.toml_files import parse_model, read_text
from drivers.registry import is_device_url

_PRESETS = resources.FOLDER / "presets"


def preset_names() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def load_setup(name_or_path: str | Path) -> Setup:
    """A preset or a file. Files that a setup names are looked for beside it."""
    path = Path(name_or_path)
    if not path.is_file() and str(name_or_path).casefold() in preset_names():
        path = _PRESETS / f"{str(name_or_path).casefold()}.toml"
    elif not path.exists():
        raise UserError(f"'{name_or_path}' is neither a setup file nor a preset ({', '.join(preset_names())}).")
    setup = parse_setup(read_text(path), path.name)
    sources = [
        source if is_device_url(source.url) else source.model_copy(update={"url": str(path.parent / source.url)})
        for source in setup.sources
    ]
    protocol = str(path.parent / setup.protocol) if setup.protocol.endswith(".toml") else setup.protocol
    return setup.changed(sources=sources, protocol=protocol)


def parse_setup(text: str, origin: str = "The setup") -> Setup:
    return parse_model(text, Setup, origin)


def setup_text(setup: Setup, complete: bool = False) -> str:
    """`complete` spells out the defaults too, so that a recording's setup outlives any change to them."""
    return tomli_w.dumps(setup.model_dump(exclude_none=True, exclude_defaults=not complete))


def save_setup(setup: Setup, path: Path) -> None:
    replace_text(path, setup_text(setup))


def replace_text(path: Path, text: str) -> None:
    try:
        write_atomically(path, text)
    except OSError as error:
        raise UserError(f"Cannot save {path}: {error.strerror}. Choose another folder.") from error
