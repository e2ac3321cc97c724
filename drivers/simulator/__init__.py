"""Simulated surface EMG with a known truth."""
