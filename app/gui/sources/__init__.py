"""Choosing and testing a source."""
