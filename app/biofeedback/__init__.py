"""Biofeedback and the words for the person measured: targets, the time spent in them, and what to say."""
