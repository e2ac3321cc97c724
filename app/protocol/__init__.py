"""Guided sessions: protocols read from data files, the runner that steps through them, and calibration."""
