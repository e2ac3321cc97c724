"""myowatch's packages have common names, so a user's own module can stand in the way of one."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("app", "drivers", "dsp", "resources")


def refuse_shadowed_packages() -> None:
    """Looks without importing, so that none of the user's code is run."""
    home = Path(__file__).resolve().parent.parent
    for name in PACKAGES:
        if found := _found_at(name):
            place = found.parent if found.name == "__init__.py" else found
            if place.resolve() != home / name:
                raise ImportError(
                    f"myowatch has a package called '{name}', and Python finds {place} in its place. "
                    f"Rename that (to my_{place.name}, say) or work in another folder, and restart Python."
                )


def _found_at(name: str) -> Path | None:
    if (module := sys.modules.get(name)) is not None:
        where = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    else:
        spec = find_spec(name)
        where = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
    return Path(where) if where else None
