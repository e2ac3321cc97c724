"""Delsys Trigno, through the Trigno Control Utility: its commands, its stream, the driver and an emulator."""
