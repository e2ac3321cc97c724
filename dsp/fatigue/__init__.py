"""Whether each muscle is working or at rest, how tired it is, and when to warn."""
