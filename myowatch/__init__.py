"""myowatch for notebooks and scripts: files or arrays in, tables and figures out. docs/python.md is its manual."""

from myowatch import _shadowing

_shadowing.refuse_shadowed_packages()

from app import __version__  # noqa: E402
from app.errors import UserError  # noqa: E402
from myowatch._monitor import Monitor  # noqa: E402
from myowatch._result import Result, analyze  # noqa: E402

__all__ = ["Monitor", "Result", "UserError", "__version__", "analyze"]
