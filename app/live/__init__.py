"""Monitoring and recording as the samples arrive. Nothing here knows of the window."""
