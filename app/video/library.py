"""Whether PyAV is there. The modules that import it are loaded only on demand, so all else works without it."""

import importlib.util
import sys

from app.errors import UserError


def what_to_install() -> str:
    """Empty if nothing is missing."""
    if importlib.util.find_spec("av"):
        return ""
    return (
        "Video needs the library PyAV, which is not installed. Run myowatch's set-up command again, or install it "
        f'with: "{sys.executable}" -m pip install "av>=17". Then start myowatch again.'
    )


def require_library() -> None:
    if advice := what_to_install():
        raise UserError(advice)
