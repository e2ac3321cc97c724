"""The product: setup, analysis, the live engine, session files, reports, studies, the command line and the window."""

import myowatch_moved  # noqa: F401

__version__ = "0.1.0"
