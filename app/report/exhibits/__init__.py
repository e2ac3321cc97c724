"""Plots, tables and sentences that the report and the window both show, each made in one place."""
