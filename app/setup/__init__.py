"""The setup: sources, muscles, processing, warning rule and protocol, as a TOML file or a preset."""

from app.setup.files import load_setup, parse_setup, preset_names, save_setup, setup_text
from app.setup.model import Muscle, Setup, SourceEntry, Subject

__all__ = [
    "Muscle", "Setup", "SourceEntry", "Subject",
    "load_setup", "parse_setup", "preset_names", "save_setup", "setup_text",
]  # fmt: skip
