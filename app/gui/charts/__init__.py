"""Plots and painted figures."""
