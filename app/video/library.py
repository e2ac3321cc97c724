"""Whether PyAV is there. The modules that import it are loaded only on demand, so all else works without it."""

import importlib.util
import sys

from app.errors import UserError


def what_to_install() -> str:
    """Empty if nothing is missing."""
    return "" if importlib.util.find_spec("av") else f"Video needs the library PyAV, which is not installed. {_cure()}"


def require_library() -> None:
    if advice := what_to_install():
        raise UserError(advice)
    try:
        importlib.import_module("av")
    except ImportError as error:
        raise UserError(f"Video needs the library PyAV, which does not load ({error}). {_cure()}") from error


def _cure() -> str:
    return (
        f'Run myowatch\'s set-up command again, or install it with: "{sys.executable}" -m pip install '
        '--force-reinstall "av>=17,<20". Then start myowatch again.'
    )
