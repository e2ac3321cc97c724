"""Keeps the import paths and calls of earlier releases working. Importing this package is enough."""

import sys
from collections.abc import Callable, Sequence
from functools import partial, reduce, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from types import ModuleType
from typing import Any

from myowatch_moved.table import ARGUMENTS, ATTRIBUTES, MEMBERS, MODULES, NAMES

_WITH_OLD_NAMES = {old.partition(":")[0] for old in (*NAMES, *ATTRIBUTES, *MEMBERS, *ARGUMENTS)}


def _old_name(module: str, name: str) -> Any:
    if place := NAMES.get(f"{module}:{name}"):
        new_module, _, new_name = place.partition(":")
        return getattr(import_module(new_module), new_name)
    if module in MODULES and name == "__all__":
        renamed = [old.partition(":")[2] for old in NAMES if old.startswith(f"{module}:")]
        return [*(public for public in vars(import_module(MODULES[module])) if not public.startswith("_")), *renamed]
    if module in MODULES and not name.startswith("__"):
        return getattr(import_module(MODULES[module]), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _alias_of(name: str) -> property:
    return property(attrgetter(name), lambda owner, value: setattr(owner, name, value))


def _with_old_arguments(function: Callable[..., Any], renamed: dict[str, str]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{renamed.get(name, name): value for name, value in keywords.items()})

    return call


class _OldNamesLoader(SourceFileLoader):
    """A loader whose module also answers to its old names. A module that has moved has no code of its own."""

    def exec_module(self, module: ModuleType) -> None:
        if self.name not in MODULES:
            super().exec_module(module)
        for place, renamed in ATTRIBUTES.items():
            home, _, class_name = place.partition(":")
            for old, new in renamed.items() if home == self.name else ():
                setattr(getattr(module, class_name), old, _alias_of(new))
        for place, names in MEMBERS.items():
            home, _, class_name = place.partition(":")
            for name in names if home == self.name else ():
                setattr(getattr(module, class_name), name, getattr(import_module("myowatch_moved.members"), name))
        for place, renamed in ARGUMENTS.items():
            home, _, dotted = place.partition(":")
            if home == self.name:
                *classes, name = dotted.split(".")
                owner = reduce(getattr, classes, module)
                setattr(owner, name, _with_old_arguments(getattr(owner, name), renamed))
        vars(module)["__getattr__"] = partial(_old_name, self.name)


class _OldPathFinder:
    """An import hook for the modules that the table names, and for no others."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _OldNamesLoader(name, __file__))
        if name in _WITH_OLD_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _OldNamesLoader(name, spec.origin)
            return spec
        return None


sys.meta_path.insert(0, _OldPathFinder())
