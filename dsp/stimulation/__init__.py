"""Electrically stimulated contractions."""
