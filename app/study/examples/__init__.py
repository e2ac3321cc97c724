"""Simulated studies with a known effect: a small one, and one with the design of each paper."""
