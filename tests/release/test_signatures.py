"""Every public name of release 0.1.0 outside app.gui is there, and takes the arguments that it took.

calls-0.1.0.json was made from that release's own code. It gives each call's arguments, with = after an optional one and
* before those that go by name only, or null for what is not called.
"""

import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import pytest

from myowatch_moved.table import ARGUMENTS

HERE = Path(__file__).parent
CALLS = json.loads((HERE / "calls-0.1.0.json").read_text("utf-8"))
NOT_KEPT = {
    "app.live.analyst": ["FORCE_BLOCKS"],
    "dsp.activity": ["LOUD_EPOCHS"],
    "dsp.conditioning": ["Conditioner.notch_gain", "Conditioner.settle", "Conditioner.unsettled"],
    "dsp.rules.default": ["OPENING_SECONDS", "UNBROKEN_SHARE", "BARS", "WATCH_SHARE"],
}


def has(owner, name):
    """Also counts the attributes that only a class's instances have."""
    if hasattr(owner, name):
        return True
    ours = [one for one in getattr(owner, "__mro__", ()) if one.__module__.startswith(("app", "d", "myowatch"))]
    assigned = re.compile(rf"self\.{name}\b[^=\n(]*= ")
    return any(name in inspect.get_annotations(one) or assigned.search(inspect.getsource(one)) for one in ours)


def takes(function, released, is_method):
    function = getattr(function, "py_func", function)
    place = f"{function.__module__}:{function.__qualname__}" + (".__init__" if inspect.isclass(function) else "")
    renamed, signature = ARGUMENTS.get(place, {}), inspect.signature(function)
    if is_method:
        signature = signature.replace(parameters=list(signature.parameters.values())[1:])

    def today(words):
        return [renamed.get(word.rstrip("="), word.rstrip("=")) for word in words if word != "*"]

    in_order = today(released.partition("*")[0].split())
    try:
        by_position = signature.bind_partial(*in_order).arguments
        signature.bind(**dict.fromkeys(today(released.split())))
        signature.bind(**dict.fromkeys(today(word for word in released.split() if not word.endswith("="))))
    except TypeError:
        return False
    return list(by_position) == in_order


@pytest.mark.parametrize("path", CALLS)
def test_a_module_keeps_its_names_and_their_arguments(path):
    module, broken = import_module(path), []
    for dotted, released in CALLS[path].items():
        class_name, _, name = dotted.rpartition(".")
        owner = getattr(module, class_name) if class_name else module
        is_method = bool(class_name) and inspect.isfunction(inspect.getattr_static(owner, name, None))
        if not has(owner, name) or (released is not None and not takes(getattr(owner, name), released, is_method)):
            broken.append(dotted)
    assert sorted(broken) == sorted(NOT_KEPT.get(path, []))


@pytest.mark.parametrize("released", ["a c=", "b a", "a= b=", "a b d="])
def test_the_check_notices_a_changed_call(released):
    def function(a, b, c=0): ...

    assert takes(function, "a b", False) and not takes(function, released, False)


def test_the_manual_names_what_was_not_kept():
    manual = (HERE.parents[1] / "docs" / "architecture.md").read_text("utf-8")
    assert [name for names in NOT_KEPT.values() for name in names if f"`{name}`" not in manual] == []
