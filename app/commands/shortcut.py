"""Add myowatch to the Start menu or the applications, so that it opens with a click and no console."""

import argparse

from app.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--desktop", action="store_true", help="put it on the desktop as well")
    parser.add_argument("--remove", action="store_true", help="take both away again")


def run(arguments: argparse.Namespace) -> None:
    from app.shortcuts import add_shortcut, remove_shortcut, shortcut_path

    in_menu, on_desktop = shortcut_path(on_desktop=False), shortcut_path(on_desktop=True)
    try:
        if arguments.remove:
            removed = [f"Removed {path}" for path in (in_menu, on_desktop) if remove_shortcut(path)]
            print("\n".join(removed) or "There is no shortcut to remove.")
            return
        for path in (in_menu, on_desktop) if arguments.desktop else (in_menu,):
            add_shortcut(path)
            print(f"Added {path}")
    except OSError as error:
        raise UserError(f"The shortcut cannot be changed ({error}). Check that the folder is yours.") from error
