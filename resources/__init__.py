"""Data that ships with the product: presets, protocols, grid maps, the icon and sounds."""

from pathlib import Path

FOLDER = Path(__file__).parent

__all__ = ["FOLDER"]
