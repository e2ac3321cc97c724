"""Going back over a recording: what the Review page shows and does, without Qt."""

from app.review.recording import Review

__all__ = ["Review"]
