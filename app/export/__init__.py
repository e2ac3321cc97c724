"""Recordings and their measures, in formats that other programs read."""

from app.export.exporter import FORMATS, export

__all__ = ["FORMATS", "export"]
