"""The parts of the window that follow a live connection."""
