"""The setups and protocols on offer in the window: the user's own, and those that come with myowatch."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import tomli_w

from app.errors import UserError
from app.folders import state_folder
from app.protocol.plan import Plan, load_plan, protocol_names
from app.session.recent import remember, remembered
from app.setup import Setup, SourceEntry, load_setup, preset_names, save_setup
from app.setup.files import replace_text

Kept = Literal["last-used", "unsaved"]
NEW_SOURCE_URL = "emulator://serial?scene=neck"
LAST_USED = "Last used"
_MOST_LISTED = 40


@dataclass(frozen=True)
class ListedSetup:
    title: str
    about: str
    setup: Setup
    path: Path | None = None


def own_setups() -> list[ListedSetup]:
    """The last one used, a blank one on the same devices, and those that were saved or opened, newest first."""
    last = kept("last-used")
    blank = Setup(sources=last.sources if last else (SourceEntry(url=NEW_SOURCE_URL),), protocol="continuous")
    found = [ListedSetup("Blank", "Choose your device, then click the muscles on the picture.", blank)]
    if last:
        found.insert(0, ListedSetup(LAST_USED, f"{last.name or 'The setup'}, as you last connected with it.", last))
    for path in remembered("setups", _MOST_LISTED):
        with suppress(UserError):
            found.append(listed_as(load_setup(path).without_person(), path))
    return found


def listed_as(setup: Setup, path: Path) -> ListedSetup:
    about = f"{setup.description}\nSaved in the folder {path.absolute().parent.name}.".strip()
    return ListedSetup(path.stem, about, setup, path.absolute())


def presets() -> list[ListedSetup]:
    setups = [load_setup(name) for name in preset_names() if name != "demo"]
    return [ListedSetup(setup.name, setup.description, setup) for setup in setups]


def open_own_setup(path: Path) -> Setup:
    setup = load_setup(path)
    remember("setups", path)
    return setup


def save_own_setup(setup: Setup, path: Path) -> None:
    save_setup(setup, path)
    remember("setups", path)


def keep(what: Kept, setup: Setup | None) -> None:
    """Kept for the next start, with nothing of the person in it. This is a convenience, so it never fails."""
    with suppress(OSError, UserError):
        if setup is None:
            _kept_path(what).unlink()
        else:
            state_folder().mkdir(parents=True, exist_ok=True)
            save_setup(setup.without_person(), _kept_path(what))


def kept(what: Kept) -> Setup | None:
    try:
        return load_setup(_kept_path(what))
    except UserError:
        return None


def protocols() -> dict[str, str]:
    """The title of each protocol, by the name or path that a setup would give."""
    found = {}
    for name in [*map(str, remembered("protocols", _MOST_LISTED)), *protocol_names()]:
        with suppress(UserError):
            found[name] = load_plan(name).name
    return found


def open_own_protocol(path: Path) -> None:
    load_plan(str(path))
    remember("protocols", path)


def save_own_protocol(plan: Plan, path: Path) -> None:
    replace_text(path, tomli_w.dumps(plan.model_dump(exclude_none=True, exclude_defaults=True)))
    remember("protocols", path)


def _kept_path(what: Kept) -> Path:
    return state_folder() / f"{what}-setup.toml"
